"""Study `common_shock`."""

from warehouse.schema import Column, Table
from warehouse.tables.columns import CONFIDENCE

_AMOUNT = "as `lgd`, losses positive"
_NAME = Column("name", "VARCHAR", "The counterparty's name.")

COMMON_SHOCK_PORTFOLIO = Table(
    "common_shock_portfolio",
    "The portfolio's loss from defaults, by the normal approximation and exactly.",
    (CONFIDENCE,),
    (
        Column("expected_loss", "DOUBLE", "The mean loss.", _AMOUNT),
        Column("loss_sd", "DOUBLE", "The standard deviation of the loss.", _AMOUNT),
        Column("normal_var", "DOUBLE", "The loss quantile if losses were normal.", _AMOUNT),
        Column("exact_var", "DOUBLE", "The quantile of the loss distribution itself.", _AMOUNT),
        Column("exact_es", "DOUBLE", "The mean of the worst 1 - confidence of outcomes.", _AMOUNT),
        Column(
            "normal_coverage",
            "DOUBLE",
            "The probability that the loss is at most `normal_var`. Below `confidence`, the "
            "normal figure is too little capital.",
        ),
        Column(
            "error_bound",
            "DOUBLE",
            "The most by which the lattice can move `exact_var` and `exact_es`; 0 if all LGDs "
            "lie on it.",
            _AMOUNT,
        ),
    ),
)

COMMON_SHOCK_COUNTERPARTIES = Table(
    "common_shock_counterparties",
    "Each counterparty's exposure to the common shock.",
    (_NAME, CONFIDENCE),
    (
        Column("base_pd", "DOUBLE", "The default probability without a shock."),
        Column(
            "mes",
            "DOUBLE",
            "The expected loss on the counterparty, given a shock above the `confidence` quantile.",
            _AMOUNT,
        ),
    ),
)

COMMON_SHOCK_COVARIANCES = Table(
    "common_shock_covariances",
    "Covariances of the default indicators, for every ordered pair.",
    (_NAME, Column("other", "VARCHAR", "The other counterparty, or the same one.")),
    (Column("covariance", "DOUBLE", "The covariance, or variance, of the indicators."),),
)

COMMON_SHOCK_LOSSES = Table(
    "common_shock_losses",
    "The distribution of the portfolio's loss.",
    (Column("loss", "DOUBLE", "A possible total loss.", _AMOUNT),),
    (
        Column("probability", "DOUBLE", "The probability of this loss."),
        Column("cumulative", "DOUBLE", "The probability of this loss or a smaller one."),
    ),
)
