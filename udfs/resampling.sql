-- Generated from the Python declarations by `python -m cisql._macros`. Edit those, not this file.

-- A statistic, bounded by resampling.
--
-- `statistic` is "mean", "median", "quantile" (with `q`), "std", "variance", "cv" or "trimmed_mean" (with
-- `trim`). In Python it may be a function `f(values, axis=-1)`, and so may its `standard_error`. The methods
-- are "bca", "percentile", "basic" and "studentized". With a `distribution` ("normal", "lognormal",
-- "exponential", "logistic" or "weibull"), resamples come from that model as fitted to the group, and a
-- named statistic is the model's own. A group's bounds depend only on its values and the `seed`.
CREATE OR REPLACE TEMP MACRO ci_bootstrap(
    x, statistic := 'mean', q := NULL, "trim" := NULL, distribution := NULL, n_resamples := 9999, seed := 0,
    confidence := 0.95, side := 'two-sided', method := 'bca', adjust := NULL, family := NULL
) AS _ci_interval(
    to_json({'function': 'bootstrap', 'statistic': statistic, 'q': q, 'trim': "trim",
        'distribution': distribution, 'n_resamples': n_resamples, 'seed': seed,
        'confidence': confidence, 'side': side, 'method': method, 'adjust': adjust, 'family': family})::VARCHAR,
    {'sample': list(_ci_number(x))}
);
