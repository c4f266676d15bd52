-- Generated from the Python declarations by `python -m cisql.sql._macros`. Edit those, not this file.

-- What ci_total gathers from a group: in a plain call, and in one with a special argument.
CREATE OR REPLACE TEMP MACRO _ci_total_summary
    (special, x, method, freq, cluster, serial, weights, strata, population, per, covariate) AS
        {'moments_with_shape': _ci_moments_with_shape(x)},
    (special BIT, x, method, freq, cluster, serial, weights, strata, population, per, covariate) AS {
        'plain': CASE WHEN NOT _ci_given(_ci_any(freq, cluster, serial, weights, strata, population, per, covariate)) THEN {
            'moments_with_shape': CASE WHEN (method = 'auto') IS NOT false THEN _ci_moments_with_shape(x) END,
            'moments': CASE WHEN method = 'delta' THEN _ci_moments(x) END
        } END,
        'clustered': CASE WHEN _ci_alone(_ci_any(cluster), _ci_any(freq, serial, weights, strata, population, per, covariate))
            THEN list({'x': x, 'cluster': cluster}) END,
        'rows': CASE WHEN (_ci_given(_ci_any(freq, cluster, serial, weights, strata, population, per, covariate)))
            AND NOT _ci_alone(_ci_any(cluster), _ci_any(freq, serial, weights, strata, population, per, covariate))
            THEN list({
                'x': x, 'freq': freq, 'cluster': cluster, 'serial': serial, 'weights': weights,
                'strata': strata, 'population': population, 'per': per, 'covariate': covariate
            }) END
    };

-- Where a sum lies.
--
-- With `weights` it is the population's, and with `fraction` that of the table from which each row, or
-- cluster, was kept with that chance (Horvitz and Thompson 1952). With neither, it is what the same process
-- gives on average, the number of rows being random too. The default widens "delta" on the side of a skew.
--
-- With `cluster` or `weights` or `strata` or `population`, `method` is "auto" (or name "delta", "linearized").
-- With `serial`, `method` is "auto" (or name "delta").
CREATE OR REPLACE TEMP MACRO ci_total(
    x, _options := 'by name', fraction := NULL, method := NULL, confidence := 0.95, side := 'two-sided',
    adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL, cluster := NULL,
    serial := NULL, weights := NULL, strata := NULL, population := NULL, sequential := NULL, per := NULL,
    covariate := NULL
) AS _ci_interval(
    json_array(
        'ci_total' || _ci_together(method, strata, coalesce(population, weights)),
        fraction, method, confidence, least(side), adjust, family, against, margins, sequential,
        _ci_if_constant(_options)
    )::VARCHAR,
    _ci_total_summary(
        _ci_any(method, freq, cluster, serial, weights, strata, population, per, covariate),
        _ci_number(x), method, freq, cluster, serial, weights, strata, population, per, covariate
    )
);

-- Where a metric of your own lies, such as "sum(refunds) / sum(revenue) - mean(fee)".
--
-- It may be any arithmetic, log, exp or sqrt of mean, sum, var, std and cov of up to eight columns. Put an
-- odd name in double quotes. A row counts if it has all the columns. "delta" is the delta method (Doob
-- 1935), and the default also allows for skew, tails and uncertain denominators. One that may be 0 leaves
-- the ends open.
--
-- With `cluster` or `weights` or `strata` or `population`, `method` is "auto" (or name "delta", "linearized").
-- With `serial` or `sequential`, `method` is "auto" (or name "delta").
CREATE OR REPLACE TEMP MACRO ci_formula(
    expression, terms, _options := 'by name', method := 'auto', confidence := 0.95, side := 'two-sided',
    adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL, cluster := NULL,
    serial := NULL, weights := NULL, strata := NULL, population := NULL, sequential := NULL, per := NULL,
    covariate := NULL
) AS _ci_interval(
    json_array(
        'ci_formula' || _ci_together(method, strata, coalesce(population, weights)),
        expression, method, confidence, least(side), adjust, family, against, margins, sequential,
        _ci_if_constant(_options)
    )::VARCHAR,
    list({
        'x': terms, 'freq': freq, 'cluster': cluster, 'serial': serial, 'weights': weights,
        'strata': strata, 'population': population, 'per': per, 'covariate': covariate
    })
);
