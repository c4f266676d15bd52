-- Generated from the Python declarations by `python -m cisql.sql._macros`. Edit those, not this file.

-- What ci_diagnose keeps of a row: in a plain call, and in one with a special argument.
CREATE OR REPLACE TEMP MACRO _ci_diagnose_row
    (special, rare, x, cluster, serial, freq, weights, strata, population, per, covariate) AS x,
    (special BIT, rare, x, cluster, serial, freq, weights, strata, population, per, covariate) AS
        {'x': x, 'cluster': cluster},
    (special BIT, rare BIT, x, cluster, serial, freq, weights, strata, population, per, covariate) AS {
        'x': x, 'cluster': cluster, 'serial': serial, 'freq': freq, 'weights': weights,
        'strata': strata, 'population': population, 'per': per, 'covariate': covariate
    };

-- Whether rows are dependent, or a named method's model fails, by how much, and the call to use.
--
-- `estimator` is "mean", "proportion", "rate", "median", "quantile" (with `q`), "variance", "std",
-- "prediction", "tolerance" (with `coverage`) or "capability". A default allows for the values' shape, but
-- cannot see that rows go together: `cluster` and `serial` name the columns that you suspect. With the
-- `method` that you mean to name, such as "normal" or "lognormal" for tolerance, its model is tested too.
--
-- A group's `finding` lists any of cluster and serial, and for a model skew, tails, ties and dispersion. It
-- is missing where nothing was found. `real_confidence` estimates the level that the interval would really
-- have, and `advice` is the call to use. The other columns are the measures behind them. A model is judged
-- by the test of Anderson and Darling (1954).
CREATE OR REPLACE TEMP MACRO ci_diagnose(
    x, _options := 'by name', estimator := 'mean', method := 'auto', cluster := NULL, serial := NULL,
    q := NULL, coverage := NULL, confidence := 0.95, side := 'two-sided', freq := NULL, against := NULL,
    weights := NULL, strata := NULL, population := NULL, sequential := NULL, per := NULL,
    covariate := NULL
) AS _ci_findings(
    json_array(
        'ci_diagnose', estimator, method, q, coverage, confidence, least(side), against, sequential,
        _ci_if_constant(_options)
    )::VARCHAR,
    list(_ci_diagnose_row(
        _ci_any(cluster, serial, freq, weights, strata, population, per, covariate),
        _ci_any(serial, freq, weights, strata, population, per, covariate),
        _ci_number(x), cluster, serial, freq, weights, strata, population, per, covariate
    ))
);
