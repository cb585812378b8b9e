"""The table of experiments. A row without flags is the model as `harnn train` gives it.

Epochs are fewer than the papers' wherever a row says so, to keep the whole table to some hours of
one core. docs/results.md has the protocol.
"""

from experiment import Row, Study

# Each paper's own optimiser and settings, at a constant rate and with none of our additions.
PLAIN = "--schedule constant --rotation 0"
NO_EXTRAS = "--time-warp 0 --gain 0 --label-smoothing 0 --refit 0 --batch 100 --keep best-f1"
BARE = f"{PLAIN} {NO_EXTRAS}"
RMSPROP = "--optimiser rmsprop --clip-norm 0 --spread 1"
CONV_PAPER = f"{BARE} {RMSPROP}"
# DeepConvLSTM's paper, with only cosine decay and rotations added.
CONV_DECAYED = f"--rotation 8 {NO_EXTRAS} {RMSPROP} --scaling z-score"
DEEPCONVLSTM = "--model deepconvlstm"
BASELINE = "--model baseline-cnn"
SINGLE = "--model single-accelerometer"
RES_BIDIR = "--model res-bidir-lstm"
DENSE = "--model dense-convlstm"
IMAGE = "--model activity-image"
IMAGE_PLUS = "--model activity-image-plus"
DEEPCONVLSTM_PAPER = f"{DEEPCONVLSTM} {CONV_PAPER} --epochs 15"
RES_BIDIR_PAPER = f"{RES_BIDIR} {BARE} --learning-rate 0.001 --l2 0.005"
DENSE_PAPER = (
    f"{DENSE} {PLAIN} --optimiser adadelta --batch 100 --clip-norm 0 --refit 0 --spread 1 "
    "--keep best-f1"
)
IMAGE_PAPER = f"{IMAGE} {BARE} --optimiser sgd --learning-rate 0.03 --scaling none --epochs 50"
# The model's own recipe, spelt out for its twin.
IMAGE_RECIPE = (
    f"{IMAGE} --learning-rate 0.006 --batch 50 --schedule cosine --scaling cap --rotation 4 "
    "--gain 0.15 --time-warp 0.15 --keep last --refit 0.4"
)

DENSE_FALLS = f"{DENSE} --spread 1 --rotation 8 --keep best-f1"
DENSE_ABLATIONS = [
    Row("dense-convlstm", DENSE_FALLS),
    Row("without-dcm", f"{DENSE_FALLS} --dcm off"),
    Row("without-mfam", f"{DENSE_FALLS} --mfam off"),
    Row("without-both", f"{DENSE_FALLS} --dcm off --mfam off"),
]


def depths(kind: str, flags: str) -> list[Row]:
    return [
        Row(f"{kind}-{depth}", f"--convolutions {depth} {flags}".strip()) for depth in range(1, 6)
    ]


def against_deepconvlstm(name: str, data: str) -> Study:
    rows = [
        Row("compact", "", command="crossval"),
        Row("deepconvlstm", DEEPCONVLSTM, command="crossval"),
    ]
    return Study(name, data, "--by subject --folds 3 --rate 25 --window 64 --step 64", rows)


def single_sensor(sensor: str, published: float, baseline: float) -> list[Row]:
    flags = f"--channels '{sensor} *'"
    name = sensor.lower().replace("^", "-upper").replace("_", "-lower")
    return [Row(name, flags, published), Row(f"{name}-cnn", f"{flags} --baseline on", baseline)]


STUDIES = [
    Study(
        "uci",
        "uci",
        "",
        [
            Row("compact", ""),
            Row("tiny", "--model tiny"),
            Row("deepconvlstm", DEEPCONVLSTM),
            Row("deepconvlstm-rmsprop", f"{DEEPCONVLSTM} {CONV_DECAYED} --epochs 10"),
            Row("deepconvlstm-paper", f"{DEEPCONVLSTM} {CONV_PAPER} --scaling z-score --epochs 6"),
            Row("baseline-cnn", f"{BASELINE} {CONV_DECAYED} --epochs 5"),
            Row(
                "single-accelerometer",
                f"{SINGLE} --channels 'total_acc_*' --epochs 6",
            ),
            Row("res-bidir-lstm", RES_BIDIR, 93.6),
            Row("res-bidir-lstm-paper", f"{RES_BIDIR_PAPER} --epochs 20", 93.6),
            Row(
                "res-bidir-lstm-paper-pytorch",
                f"{RES_BIDIR_PAPER} --epochs 20",
                93.6,
                command="twin",
            ),
            Row("dense-convlstm", DENSE),
            Row("dense-convlstm-paper", f"{DENSE_PAPER} --scaling z-score --epochs 4"),
            Row("activity-image", IMAGE, 95.18),
            Row("activity-image-paper", IMAGE_PAPER, 95.18, seeds=5),
            Row("activity-image-paper-pytorch", IMAGE_PAPER, 95.18, seeds=5, command="twin"),
            Row("activity-image-plus", IMAGE_PLUS, 97.59),
            Row("tinyhar", "--model tinyhar"),
            Row("inception-time", "--model inception-time"),
        ],
    ),
    Study(
        "uci-svms",
        "uci",
        f"{IMAGE_PLUS} --epochs 1 --refit 0",
        [
            Row("dcnn-alone", "--threshold 0.5", seeds=1),
            Row("equation-4", "", seeds=1),
            Row("svms-alone", "--threshold 1e30", seeds=1),
        ],
    ),
    Study(
        "uci-res-bidir",
        "uci",
        f"{RES_BIDIR} --epochs 10 --refit 0",
        [
            Row("res-bidir", ""),
            Row("bidir", "--residual off"),
            Row("res", "--bidirectional off"),
            Row("plain", "--residual off --bidirectional off"),
        ],
    ),
    Study(
        "hapt",
        "hapt",
        f"--rate 30 --window 24 --step 12 --epochs 5 {CONV_DECAYED}",
        [Row("deepconvlstm", DEEPCONVLSTM), Row("baseline-cnn", BASELINE)],
        "weighted_f1",
    ),
    Study(
        "hapt-depth",
        "hapt",
        f"{SINGLE} --channels 'acc_*' --rate 30 --window 30 --step 30 --epochs 4",
        [*depths("lstm", ""), *depths("cnn", "--baseline on")],
    ),
    Study(
        "usc",
        "usc",
        "--epochs 15",
        [
            Row("activity-image", IMAGE, 97.01),
            Row("activity-image-pytorch", IMAGE_RECIPE, 97.01, command="twin"),
            Row("activity-image-plus", f"{IMAGE_PLUS} --windows-per-class 500", 97.83),
            Row(
                "activity-image-plus-leaking",
                f"{IMAGE_PLUS} --windows-per-class 500 --split random",
                97.83,
            ),
        ],
    ),
    Study(
        "falls",
        "falls",
        "",
        [
            *DENSE_ABLATIONS,
            Row("dense-convlstm-longer", f"{DENSE_FALLS} --epochs 40"),
            Row("without-both-longer", f"{DENSE_FALLS} --dcm off --mfam off --epochs 40"),
            Row("compact", ""),
        ],
        "weighted_f1",
    ),
    against_deepconvlstm("hapt-folds", "hapt"),
    against_deepconvlstm("usc-folds", "usc"),
    Study(
        "opportunity",
        "opportunity",
        "--scaling min-max",
        [
            Row("gestures", DEEPCONVLSTM_PAPER, 91.5),
            Row("gestures-without-null", f"{DEEPCONVLSTM_PAPER} --without-null", 86.6),
            Row("gestures-baseline-cnn", f"{BASELINE} {CONV_PAPER} --epochs 15"),
            Row("locomotion", f"{DEEPCONVLSTM_PAPER} --task locomotion", 89.5),
            Row(
                "locomotion-without-null",
                f"{DEEPCONVLSTM_PAPER} --task locomotion --without-null",
                93.0,
            ),
            Row(
                "res-bidir-lstm",
                f"{RES_BIDIR_PAPER} --cells 128 --dropout 0.4",
                90.5,
            ),
            Row("dense-convlstm", f"{DENSE_PAPER} --epochs 150", 92.2),
        ],
        "weighted_f1",
    ),
    Study(
        "opportunity-single",
        "opportunity",
        f"{SINGLE} --task locomotion --window 30 --step 15",
        [
            *single_sensor("HIP", 50.6, 46.7),
            *single_sensor("RKN^", 68.4, 61.2),
            *single_sensor("RKN_", 56.5, 58.3),
        ],
    ),
    Study(
        "skoda",
        "skoda",
        f"--rate 30 --window 24 --step 12 --scaling min-max {CONV_PAPER} --epochs 15",
        [Row("deepconvlstm", DEEPCONVLSTM, 95.8), Row("baseline-cnn", BASELINE)],
        "weighted_f1",
    ),
    Study(
        "sho",
        "sho",
        "--channels 'wrist *acc*,wrist gyro*'",
        [Row("activity-image", IMAGE, 99.93), Row("activity-image-plus", IMAGE_PLUS, 99.93)],
    ),
    Study(
        "unimib",
        "unimib",
        "--task acc --by subject --scaling z-score",
        [Row("dense-convlstm", f"{DENSE_PAPER} --epochs 150", 78.4, command="crossval")],
        "weighted_f1",
    ),
]
