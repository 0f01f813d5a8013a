"""The paper's own results for Classy: 10 × 10-fold cross-validation on the LUCS-KDD discretised tables."""

MEASURES = ("accuracy", "balanced_accuracy", "auc", "rules", "conditions")
FIGURES = {
    "adult": (0.85, 0.75, 0.89, 53, 114),
    "breast": (0.93, 0.94, 0.94, 3, 3),
    "chessbig": (0.50, 0.44, 0.90, 195, 483),
    "cylbands": (0.70, 0.65, 0.70, 5, 4),
    "heart": (0.56, 0.30, 0.74, 5, 4),
    "hepatitis": (0.83, 0.66, 0.67, 2, 1),
    "horsecolic": (0.80, 0.78, 0.82, 4, 3),
    "ionosphere": (0.89, 0.87, 0.88, 6, 4),
    "iris": (0.95, 0.95, 0.97, 3, 2),
    "led7": (0.74, 0.74, 0.94, 20, 46),
    "mushroom": (1.00, 1.00, 1.00, 6, 7),
    "pageblocks": (0.93, 0.51, 0.74, 13, 13),
    "pendigits": (0.92, 0.92, 0.99, 78, 221),
    "pima": (0.73, 0.66, 0.70, 3, 3),
    "tictactoe": (0.98, 0.98, 0.98, 9, 21),
    "wine": (0.89, 0.90, 0.95, 5, 4),
}
NORMALIZED_WINS = "15 of 17"
COMPRESSION_CORRELATION = -0.92
SUPPORTS = (0.001, 0.005, 0.01, 0.02, 0.05, 0.1, 0.15, 0.2, 0.25)
