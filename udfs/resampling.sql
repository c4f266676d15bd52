-- Generated from the Python declarations by `python -m cisql.sql._macros`. Edit those, not this file.

-- What ci_bootstrap keeps of a row: in a plain call, and in one with a special argument.
CREATE OR REPLACE TEMP MACRO _ci_bootstrap_row
    (special, rare, x, freq, cluster, serial, weights, strata, population, per, covariate) AS x,
    (special BIT, rare, x, freq, cluster, serial, weights, strata, population, per, covariate) AS
        {'x': x, 'cluster': cluster},
    (special BIT, rare BIT, x, freq, cluster, serial, weights, strata, population, per, covariate) AS {
        'x': x, 'freq': freq, 'cluster': cluster, 'serial': serial, 'weights': weights,
        'strata': strata, 'population': population, 'per': per, 'covariate': covariate
    };

-- A statistic, bounded by resampling.
--
-- `statistic` is "mean", "median", "quantile" (with `q`), "std", "variance", "cv" or "trimmed_mean" (with
-- `trim`). In Python it may be a function, and so may its `standard_error`. That gets an array for `x` and
-- for each column in `others`, or if it takes `axis`, matrices with a sample in each row. The default
-- is "bca" (Efron 1987), widened to hold an interval by formula that allows for small samples, skew and
-- ties. The others are "percentile", "basic" and "studentized" (Davison and Hinkley 1997). With a
-- `distribution` ("normal", "lognormal", "exponential", "logistic" or "weibull"), resamples come from that
-- model as fitted to the group, and a named statistic is the model's own. With `cluster`, whole clusters are
-- drawn. A group's bounds depend only on its values and the `seed`.
--
-- With `cluster`, `method` is "auto" (or name "bca", "percentile", "basic", "studentized").
CREATE OR REPLACE TEMP MACRO ci_bootstrap(
    x, _options := 'by name', statistic := 'mean', q := NULL, "trim" := NULL, distribution := NULL,
    n_resamples := 9999, seed := 0, method := 'auto', confidence := 0.95, side := 'two-sided',
    adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL, cluster := NULL,
    serial := NULL, weights := NULL, strata := NULL, population := NULL, sequential := NULL, per := NULL,
    covariate := NULL
) AS _ci_interval(
    json_array(
        'ci_bootstrap', statistic, q, "trim", distribution, n_resamples, seed, method, confidence,
        least(side), adjust, family, against, margins, sequential, _ci_if_constant(_options)
    )::VARCHAR,
    list(_ci_bootstrap_row(
        _ci_any(freq, cluster, serial, weights, strata, population, per, covariate),
        _ci_any(freq, serial, weights, strata, population, per, covariate),
        _ci_number(x), freq, cluster, serial, weights, strata, population, per, covariate
    ))
);
