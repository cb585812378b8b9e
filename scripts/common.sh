# Sourced by the other scripts: where things are, and how to get what is missing.
# shellcheck shell=bash disable=SC2034

# A script's help is the comment at its top. It is given here, before anything is installed or built.
answer_help() {
  local argument line
  for argument; do
    [[ $argument == -h || $argument == --help ]] || continue
    {
      read -r _
      while read -r line && [[ $line == '#'* ]]; do echo "${line:2}"; done
    } <"$0"
    exit 0
  done
}
answer_help "$@"

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=${HARNN_BUILD_DIR:-$root/build}
# A compiler takes up to 1 GB, so there is one for each core and no more.
jobs=${CMAKE_BUILD_PARALLEL_LEVEL:-$(getconf _NPROCESSORS_ONLN)}

die() {
  echo "$*" >&2
  exit 1
}

# Installs those of these Debian or Ubuntu packages that are missing, or says how to.
need() {
  if ! command -v dpkg-query >/dev/null; then
    echo "note: this is not Debian or Ubuntu; if a step fails, install the equivalents of: $*" >&2
    return
  fi
  local package missing=() as_root=()
  for package; do
    [[ $(dpkg-query -W -f='${db:Status-Status}' "$package" 2>/dev/null) == installed* ]] ||
      missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  if ((EUID != 0)); then
    command -v sudo >/dev/null || die "as root, run: apt-get install ${missing[*]}"
    as_root=(sudo)
  fi
  echo "installing ${missing[*]}" >&2
  { "${as_root[@]}" apt-get update -qq &&
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
      apt-get install -y -qq --no-install-recommends "${missing[@]}"; } >&2 ||
    die "that failed; as root, run: apt-get install ${missing[*]}"
}

need_libraries() {
  need g++ cmake ninja-build ccache nlohmann-json3-dev libeigen3-dev zlib1g-dev \
    libmatio-dev libfftw3-dev libsvm-dev libprotozero-dev libzip-dev libutf8proc-dev libuchardet-dev
  # Ubuntu 22.04's own compiler is too old.
  if [[ -z ${CXX:-} ]] && (($(g++ -dumpversion | cut -d. -f1) < 12)); then
    need g++-12
    export CXX=g++-12
  fi
}

# To build for a Cortex-M, and to emulate one.
need_arm_tools() {
  need gcc-arm-none-eabi libnewlib-arm-none-eabi qemu-system-arm
}

# Catch2 3 has a package of another name.
need_catch2() {
  if grep -qsE 'VERSION_CODENAME=(bookworm|jammy)' /etc/os-release; then need catch2; else need libcatch2-dev; fi
}

mpi_headers() {
  mpicxx --showme:incdirs | cut -d' ' -f1
}

# configure FOLDER [CMAKE OPTIONS]
configure() {
  local folder=$1 launcher=()
  shift
  if command -v ccache >/dev/null; then launcher=(-DCMAKE_CXX_COMPILER_LAUNCHER=ccache); fi
  export CCACHE_BASEDIR=$root
  cmake -S "$root" -B "$folder" -G Ninja --log-level=WARNING "${launcher[@]}" "$@" >&2
}

# compile FOLDER [TARGETS]
compile() {
  ninja -C "$1" -j "$jobs" "${@:2}" >&2
}

# python_with NAME: prints the Python of a virtual environment with scripts/requirements/NAME.txt.
python_with() {
  local venv=${XDG_CACHE_HOME:-$HOME/.cache}/harnn/venv-$1 list=$root/scripts/requirements/$1.txt
  if ! cmp -s "$list" "$venv/requirements.txt"; then
    need python3 python3-dev python3-venv ca-certificates
    { python3 -m venv "$venv" && "$venv/bin/pip" install -q -r "$list"; } >&2 ||
      die "cannot install the Python packages of $list"
    cp "$list" "$venv/requirements.txt"
  fi
  echo "$venv/bin/python"
}
