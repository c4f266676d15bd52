-- Generated from the Python declarations by `python -m cisql.sql._macros`. Edit those, not this file.

-- What ci_mle keeps of a row: in a plain call, and in one with a special argument.
CREATE OR REPLACE TEMP MACRO _ci_mle_row
    (special, rare, x, event, below, freq, cluster, serial, weights, strata, population, per, covariate) AS
        x,
    (special BIT, rare, x, event, below, freq, cluster, serial, weights, strata, population, per, covariate) AS
        {'x': x, 'event': event},
    (
        special BIT, rare BIT, x, event, below, freq, cluster, serial, weights, strata, population, per,
        covariate
    ) AS {
        'x': x, 'event': event, 'below': below, 'freq': freq, 'cluster': cluster,
        'serial': serial, 'weights': weights, 'strata': strata, 'population': population,
        'per': per, 'covariate': covariate
    };

-- A parameter, the mean, a quantile or the survival of a distribution fitted by maximum likelihood.
--
-- `parameter` is "mean" (the default), "quantile" (implied by `q`), "survival" (implied by `at`), or one of
-- the distribution's own: "weibull" has shape and scale, "exponential" scale and rate, "lognormal" and
-- "normal" mu and sigma, "logistic" location and scale. The column `event` is 0 where x is right-censored,
-- and 1 elsewhere. The column `below` is 1 where the value is under a detection limit, which x then holds.
--
-- The default is "mover", which joins t and chi-square limits and suits few events. Where a group's rows
-- reject the distribution, it widens to hold an interval that needs none. The other methods trust the
-- distribution: "wald" is the estimate plus or minus z errors, "log_wald" keeps those bounds in range, and
-- "profile" (Meeker and Escobar 1995) follows the likelihood. With `q`, `side="upper"` is a tolerance limit.
CREATE OR REPLACE TEMP MACRO ci_mle(
    x, _options := 'by name', distribution := 'weibull', parameter := NULL, event := NULL, q := NULL,
    "at" := NULL, method := 'auto', below := NULL, confidence := 0.95, side := 'two-sided',
    adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL, cluster := NULL,
    serial := NULL, weights := NULL, strata := NULL, population := NULL, sequential := NULL, per := NULL,
    covariate := NULL
) AS _ci_interval(
    json_array(
        'ci_mle', distribution, parameter, q, "at", method, confidence, least(side), adjust, family,
        against, margins, sequential, _ci_if_constant(_options)
    )::VARCHAR,
    list(_ci_mle_row(
        _ci_any(event, below, freq, cluster, serial, weights, strata, population, per, covariate),
        _ci_any(below, freq, cluster, serial, weights, strata, population, per, covariate),
        coalesce(_ci_tie(x, "at"), _ci_number(x)),
        event, below, freq, cluster, serial, weights, strata, population, per, covariate
    ))
);

-- What ci_survival keeps of a row: in a plain call, and in one with a special argument.
CREATE OR REPLACE TEMP MACRO _ci_survival_row
    (special, "time", event, freq, cluster, serial, weights, strata, population, per, covariate) AS
        {'x': "time", 'event': event},
    (special BIT, "time", event, freq, cluster, serial, weights, strata, population, per, covariate) AS {
        'x': "time", 'event': event, 'freq': freq, 'cluster': cluster, 'serial': serial,
        'weights': weights, 'strata': strata, 'population': population, 'per': per,
        'covariate': covariate
    };

-- The chance of lasting beyond the time `at`, from the Kaplan-Meier curve.
--
-- `event` is 1 where the event was seen at `time`, and 0 where the row was censored then. `at` must be
-- given. The default, "beta_product" (Fay, Brittain and Proschan 2013), holds with few events or none, and
-- without censoring is Clopper and Pearson's. "log_log", "log" and "plain" use Greenwood's variance.
CREATE OR REPLACE TEMP MACRO ci_survival(
    "time", event, _options := 'by name', "at" := NULL, method := 'auto', confidence := 0.95,
    side := 'two-sided', adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL,
    cluster := NULL, serial := NULL, weights := NULL, strata := NULL, population := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'ci_survival', "at", method, confidence, least(side), adjust, family, against, margins,
        sequential, _ci_if_constant(_options)
    )::VARCHAR,
    list(_ci_survival_row(
        _ci_any(freq, cluster, serial, weights, strata, population, per, covariate),
        coalesce(_ci_tie("time", "at"), _ci_number("time")),
        _ci_number(event), freq, cluster, serial, weights, strata, population, per, covariate
    ))
);

-- The time by which the share `q` has had the event, from the Kaplan-Meier curve.
--
-- The bounds are where the band of `survival` crosses 1 - q, with the same methods (Brookmeyer and Crowley
-- 1982). If the curve stays above that, the estimate is missing, the upper bound is infinite, and the note
-- is "unbounded".
CREATE OR REPLACE TEMP MACRO ci_survival_quantile(
    "time", event, _options := 'by name', q := 0.5, method := 'auto', confidence := 0.95,
    side := 'two-sided', adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL,
    cluster := NULL, serial := NULL, weights := NULL, strata := NULL, population := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'ci_survival_quantile', q, method, confidence, least(side), adjust, family, against, margins,
        sequential, _ci_if_constant(_options)
    )::VARCHAR,
    list(_ci_survival_row(
        _ci_any(freq, cluster, serial, weights, strata, population, per, covariate),
        _ci_number("time"), _ci_number(event), freq, cluster, serial, weights, strata, population,
        per, covariate
    ))
);

-- The restricted mean lifetime: the area under the Kaplan-Meier curve up to `until`.
--
-- `until` defaults to each group's last time. Give it to compare groups. "wald" is the area plus or minus z
-- errors (Kaplan and Meier 1958). The default widens that for small samples, skew and few events.
CREATE OR REPLACE TEMP MACRO ci_survival_mean(
    "time", event, _options := 'by name', until := NULL, method := 'auto', confidence := 0.95,
    side := 'two-sided', adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL,
    cluster := NULL, serial := NULL, weights := NULL, strata := NULL, population := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'ci_survival_mean', until, method, confidence, least(side), adjust, family, against, margins,
        sequential, _ci_if_constant(_options)
    )::VARCHAR,
    list(_ci_survival_row(
        _ci_any(freq, cluster, serial, weights, strata, population, per, covariate),
        coalesce(_ci_tie("time", until), _ci_number("time")),
        _ci_number(event), freq, cluster, serial, weights, strata, population, per, covariate
    ))
);
