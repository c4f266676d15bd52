"""The parts that a column can play in a call. A role that is not listed holds numbers."""

from cisql.core.summaries._members import CATEGORIES, MEMBERS

# These make up a level: the factor's column read as periods, the factor itself, and a second factor.
OF_LEVELS = ("order", "factor", "crossed")
# These say which rows belong together, so they may have any type. The core sees them as whole numbers.
KEYS = CATEGORIES | {*OF_LEVELS, "serial", "cluster", "strata", "nested", "subgroup", "part", "operator"}
# These keys are numbered in the order of their values, as categories are, and the others in any order.
ORDERED = ("factor", "order", "serial")
# In a column of limits, a missing value stands for this one.
LIMITS = {"lsl": -float("inf"), "usl": float("inf")}
# Each of these arguments is an option where it is given as a number, and otherwise names a column.
NUMBER_OR_COLUMN = (*LIMITS, "population")
# A column that is derived for a survey: how many units of the row's stratum the whole table holds.
SAMPLED = "sampled"
# These are the same throughout a stratum, and go wherever its rows do.
OF_STRATA = (SAMPLED, "population")
# What a design reads of each unit.
OF_UNITS = ("serial", "strata", "freq", *OF_STRATA)
# The options that values are compared with.
COMPARED = (*LIMITS, "mu", "mu_a", "mu_b", "at", "until")
MOST = "_most"  # ends the name of the largest of such values in a cell; see Cells.spanned
# A row counts even where one of these is missing.
MAY_BE_MISSING = {"covariate", *NUMBER_OR_COLUMN, *(r for r in MEMBERS if MEMBERS[r].argument == "covariate")}
# A column that engines derive for a two-sample summary: 0 where the factor is `a`, 1 where it is `b`.
ARM = "arm"

HELP = {
    "x": "The column of values.",
    "y": "The column that is paired with it.",
    "factor": "The column whose levels are compared.",
    "score": "The column of a model's scores, which are higher where it expects the label to be 1.",
    "predicted": "The column that is 1 where a model predicts the positive class, and else 0.",
    "label": "The column that is 1 where the row is in the positive class, and else 0.",
    "versus": "The column of another model's scores for the same rows, to compare with.",
    "time": "The column of lifetimes.",
    "event": "The column that is 1 where the event was seen, and 0 where the row is censored.",
    "below": "The column that is 1 where the value is under the detection limit, which x then holds.",
    "observed": "The column of observed counts.",
    "expected": "The column of expected counts or shares.",
    "trials": "The column of trials, where the values are counts of successes.",
    "exposure": "The column of exposures, such as hours.",
    "freq": "The column that says how many times each row occurred.",
    "cluster": "The column whose equal values mark rows that are not independent: a day, a user, a batch.",
    "serial": "The ordered column of periods, where neighbouring periods are correlated.",
    "weights": "The column of sampling weights.",
    "subgroup": "The column whose equal values mark the rows of one small sample, taken together.",
    "nested": "The column of units within each level of the factor, such as the drums of a lot.",
    "part": "The column of the parts that were measured.",
    "operator": "The column of the people or instruments that measured them.",
    "strata": "The column of sampling strata.",
    "per": "The column whose sum the sum of the values is divided by, for a ratio metric.",
    "covariate": "The column or columns to adjust for: numbers, dates or categories. They may have gaps.",
    "others": "More columns, which the function gets after the first.",
}
