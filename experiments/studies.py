"""The table of experiments. A row without flags is the model as `harnn train` gives it.

docs/results.md has the protocol.
"""

from experiment import Row, Study

PAPER = "--recipe paper"
# Cosine decay and rotations, on top of a paper's settings.
DECAYED = "--schedule cosine --rotation 8"
DEEPCONVLSTM = "--model deepconvlstm"
BASELINE = "--model baseline-cnn"
SINGLE = "--model single-accelerometer"
RES_BIDIR = "--model res-bidir-lstm"
DENSE = "--model dense-convlstm"
IMAGE = "--model activity-image"
IMAGE_PLUS = "--model activity-image-plus"
# These undo the settings that suit UCI HAR's postures.
DENSE_FOR_FALLS = f"{DENSE} --spread 1 --rotation 8 --keep best-f1"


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
            Row("single-accelerometer", f"{SINGLE} --channels 'total_acc_*' --epochs 6"),
            Row("res-bidir-lstm", RES_BIDIR, 93.6),
            Row("dense-convlstm", DENSE),
            Row("activity-image", IMAGE, 95.18),
            Row("activity-image-plus", IMAGE_PLUS, 97.59),
            Row("tinyhar", "--model tinyhar"),
            Row("inception-time", "--model inception-time"),
        ],
    ),
    Study(
        "uci-paper",
        "uci",
        PAPER,
        [
            Row("deepconvlstm", f"{DEEPCONVLSTM} --scaling z-score --epochs 6"),
            Row("deepconvlstm-decayed", f"{DEEPCONVLSTM} {DECAYED} --scaling z-score --epochs 10"),
            Row("baseline-cnn-decayed", f"{BASELINE} {DECAYED} --scaling z-score --epochs 5"),
            Row("res-bidir-lstm", RES_BIDIR, 93.6),
            Row("res-bidir-lstm-pytorch", RES_BIDIR, 93.6, command="twin"),
            Row("dense-convlstm", f"{DENSE} --epochs 4"),
            Row("activity-image", IMAGE, 95.18, seeds=5),
            Row("activity-image-pytorch", IMAGE, 95.18, seeds=5, command="twin"),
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
        f"--rate 30 --window 24 --step 12 {PAPER} {DECAYED} --scaling z-score --epochs 5",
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
            Row("activity-image-pytorch", IMAGE, 97.01, command="twin"),
            Row("activity-image-plus", f"{IMAGE_PLUS} --windows-per-class 500", 97.83),
            Row(
                "activity-image-plus-leaking",
                f"{IMAGE_PLUS} --windows-per-class 500 --split random",
                97.83,
            ),
        ],
    ),
    Study("falls", "falls", "", [Row("compact", "")], "weighted_f1"),
    Study(
        "falls-dense",
        "falls",
        DENSE_FOR_FALLS,
        [
            Row("dense-convlstm", ""),
            Row("without-dcm", "--dcm off"),
            Row("without-mfam", "--mfam off"),
            Row("without-both", "--dcm off --mfam off"),
            Row("dense-convlstm-longer", "--epochs 40"),
            Row("without-both-longer", "--dcm off --mfam off --epochs 40"),
        ],
        "weighted_f1",
    ),
    against_deepconvlstm("hapt-folds", "hapt"),
    against_deepconvlstm("usc-folds", "usc"),
    Study(
        "opportunity",
        "opportunity",
        f"{PAPER} --scaling min-max",
        [
            Row("gestures", DEEPCONVLSTM, 91.5),
            Row("gestures-without-null", f"{DEEPCONVLSTM} --without-null", 86.6),
            Row("gestures-baseline-cnn", BASELINE),
            Row("locomotion", f"{DEEPCONVLSTM} --task locomotion", 89.5),
            Row(
                "locomotion-without-null", f"{DEEPCONVLSTM} --task locomotion --without-null", 93.0
            ),
            Row("res-bidir-lstm", f"{RES_BIDIR} --cells 128 --dropout 0.4", 90.5),
            Row("dense-convlstm", DENSE, 92.2),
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
        f"--rate 30 --window 24 --step 12 {PAPER}",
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
        f"--task acc --by subject {PAPER}",
        [Row("dense-convlstm", DENSE, 78.4, command="crossval")],
        "weighted_f1",
    ),
]
