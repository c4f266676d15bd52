-- Generated from the Python declarations by `python -m cisql._macros`. Edit those, not this file.

-- A parameter, the mean, a quantile or the survival of a distribution fitted by maximum likelihood.
--
-- `parameter` is "mean" (the default), "quantile" (implied by `q`), "survival" (implied by `at`), or one of
-- the distribution's own: "weibull" has shape and scale, "exponential" scale and rate, "lognormal" and
-- "normal" mu and sigma, "logistic" location and scale. The column `event` is 0 where x is right-censored,
-- and 1 elsewhere. "log_wald" keeps the bounds in range; "wald" is the estimate plus or minus z errors.
CREATE OR REPLACE TEMP MACRO ci_mle(
    x, distribution := 'weibull', parameter := NULL, event := NULL, q := NULL, "at" := NULL,
    confidence := 0.95, side := 'two-sided', method := 'log_wald', adjust := NULL, family := NULL
) AS _ci_interval(
    to_json({'function': 'mle', 'distribution': distribution, 'parameter': parameter, 'q': q, 'at': "at",
        'confidence': confidence, 'side': side, 'method': method, 'adjust': adjust,
        'family': family, 'event': nullif(_ci_given(event), false)})::VARCHAR,
    {
        'sample': CASE WHEN NOT (_ci_given(event))
            THEN list(_ci_number(x)) END,
        'censored': CASE WHEN (_ci_given(event))
            THEN list({'x': _ci_number(x), 'event': _ci_number(event)}) END
    }
);

-- The chance of lasting beyond the time `at`, from the Kaplan-Meier curve.
--
-- `event` is 1 where the event was seen at `time`, and 0 where the row was censored then. `at` must be
-- given. The method is the scale on which Greenwood's variance is used: "log_log", "log" or "plain".
CREATE OR REPLACE TEMP MACRO ci_survival(
    "time", event, "at" := NULL, confidence := 0.95, side := 'two-sided', method := 'log_log',
    adjust := NULL, family := NULL
) AS _ci_interval(
    to_json({'function': 'survival', 'at': "at", 'confidence': confidence, 'side': side, 'method': method,
        'adjust': adjust, 'family': family})::VARCHAR,
    {'lifetimes': list({'x': _ci_number("time"), 'event': _ci_number(event)})}
);

-- The time by which the share `q` has had the event, from the Kaplan-Meier curve.
--
-- The bounds are where the band of `survival` crosses 1 - q, with the same methods. If the curve stays
-- above that, the estimate is missing, the upper bound is infinite, and the note is "unbounded".
CREATE OR REPLACE TEMP MACRO ci_survival_quantile(
    "time", event, q := 0.5, confidence := 0.95, side := 'two-sided', method := 'log_log', adjust := NULL,
    family := NULL
) AS _ci_interval(
    to_json({'function': 'survival_quantile', 'q': q, 'confidence': confidence, 'side': side,
        'method': method, 'adjust': adjust, 'family': family})::VARCHAR,
    {'lifetimes': list({'x': _ci_number("time"), 'event': _ci_number(event)})}
);

-- The restricted mean lifetime: the area under the Kaplan-Meier curve up to `until`.
--
-- `until` defaults to each group's last time. Give it to compare groups.
CREATE OR REPLACE TEMP MACRO ci_survival_mean(
    "time", event, until := NULL, confidence := 0.95, side := 'two-sided', method := 'wald', adjust := NULL,
    family := NULL
) AS _ci_interval(
    to_json({'function': 'survival_mean', 'until': until, 'confidence': confidence, 'side': side,
        'method': method, 'adjust': adjust, 'family': family})::VARCHAR,
    {'lifetimes': list({'x': _ci_number("time"), 'event': _ci_number(event)})}
);
