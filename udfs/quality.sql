-- Generated from the Python declarations by `python -m cisql.sql._macros`. Edit those, not this file.

-- What ci_capability gathers from a group: in a plain call, and in one with a special argument.
CREATE OR REPLACE TEMP MACRO _ci_capability_summary
    (
        special, x, method, lsl, usl, lsl_column, usl_column, subgroup, freq, cluster, serial, weights,
        strata, population, per, covariate, sequential
    ) AS {'moments_with_shape': _ci_moments_with_shape(x)},
    (
        special BIT, x, method, lsl, usl, lsl_column, usl_column, subgroup, freq, cluster, serial, weights,
        strata, population, per, covariate, sequential
    ) AS {
        'plain': CASE WHEN NOT _ci_given(_ci_any(freq, cluster, serial, weights, strata, population, per, covariate)) THEN {
            'moments_with_shape': CASE WHEN (method = 'auto') IS NOT false AND NOT _ci_given(_ci_any(subgroup))
                THEN _ci_moments_with_shape(x) END,
            'moments': CASE WHEN method IN ('bissell', 'chi2') AND NOT _ci_given(_ci_any(subgroup))
                THEN _ci_moments(x) END,
            'log_moments': CASE WHEN method = 'lognormal' AND NOT _ci_given(_ci_any(subgroup))
                THEN _ci_log_moments(x) END,
            'sample': CASE WHEN method = 'boxcox' AND NOT _ci_given(_ci_any(lsl_column, usl_column)) AND NOT _ci_given(_ci_any(subgroup))
                THEN list(x) END,
            'beyond_lsl': CASE WHEN method = 'nonparametric' AND NOT _ci_given(_ci_any(lsl_column, usl_column)) AND usl IS NULL
                THEN _ci_beyond_lsl(x, coalesce(lsl, lsl_column)) END,
            'beyond_lsl_usl_judged': CASE WHEN method = 'nonparametric' AND _ci_given(_ci_any(lsl_column, usl_column))
                THEN _ci_beyond_lsl_usl_judged(x, coalesce(lsl, lsl_column), coalesce(usl, usl_column)) END,
            'beyond_usl': CASE WHEN method = 'nonparametric' AND NOT _ci_given(_ci_any(lsl_column, usl_column)) AND lsl IS NULL AND usl IS NOT NULL
                THEN _ci_beyond_usl(x, coalesce(usl, usl_column)) END,
            'beyond_lsl_usl': CASE WHEN method = 'nonparametric' AND NOT _ci_given(_ci_any(lsl_column, usl_column)) AND lsl IS NOT NULL AND usl IS NOT NULL
                THEN _ci_beyond_lsl_usl(x, coalesce(lsl, lsl_column), coalesce(usl, usl_column)) END,
            'spans': {
                'lsl': CASE WHEN _ci_given(_ci_any(lsl_column))
                    THEN _ci_span(x, lsl_column, '-inf') END,
                'usl': CASE WHEN _ci_given(_ci_any(usl_column))
                    THEN _ci_span(x, usl_column, 'inf') END
            }
        } END,
        'clustered': CASE WHEN _ci_alone(_ci_any(cluster), _ci_any(lsl_column, usl_column, subgroup, freq, serial, weights, strata, population, per, covariate))
            THEN list({'x': x, 'cluster': cluster}) END,
        'rows': CASE WHEN (_ci_given(_ci_any(freq, cluster, serial, weights, strata, population, per, covariate)) OR method = 'boxcox' AND _ci_given(_ci_any(lsl_column, usl_column))
            OR (method IN ('auto', 'bissell', 'chi2', 'lognormal', 'boxcox')) IS NOT false AND _ci_given(_ci_any(subgroup)))
            AND NOT _ci_alone(_ci_any(cluster), _ci_any(lsl_column, usl_column, subgroup, freq, serial, weights, strata, population, per, covariate))
            THEN list({
                'x': x, 'lsl': lsl_column, 'usl': usl_column, 'subgroup': subgroup, 'freq': freq,
                'cluster': cluster, 'serial': serial, 'weights': weights, 'strata': strata,
                'population': population, 'per': per, 'covariate': covariate
            }) END
    };

-- Where a process's capability index lies.
--
-- `lsl` and `usl` are the specification limits, each a number or a column. `parameter` is "ppk" or "pp",
-- from the overall spread, or "cpk" or "cp", from the spread within each `subgroup`. One limit is enough
-- for "ppk" and "cpk".
--
-- For normal data the method is "bissell" (Bissell 1990), or "chi2" for "pp" and "cp". The default widens
-- those for skew and heavy tails, and lowers the bound of "ppk" or "cpk" where a long tail faces a limit.
-- Three give the index of a normal process with the same shares beyond the limits: "lognormal", "boxcox"
-- (Box and Cox 1964) for other skewed positive data, and "nonparametric" for any data, if there are many.
--
-- With `cluster`, `method` is "auto" (or name "delta", "linearized", "bissell", "chi2", "lognormal").
-- With `serial`, `method` is "auto" (or name "delta").
-- With `weights` or `strata` or `population`, `method` is "auto" (or name "delta", "linearized").
-- With `sequential`, `method` is "auto".
CREATE OR REPLACE TEMP MACRO ci_capability(
    x, _options := 'by name', lsl := NULL, usl := NULL, parameter := 'ppk', subgroup := NULL,
    method := NULL, confidence := 0.95, side := 'two-sided', adjust := NULL, family := NULL,
    against := NULL, margins := false, freq := NULL, cluster := NULL, serial := NULL, weights := NULL,
    strata := NULL, population := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'ci_capability' || _ci_together(method, strata, population),
        _ci_if_number(lsl), _ci_if_number(usl), parameter, method, confidence, least(side), adjust,
        family, against, margins, sequential, _ci_if_constant(_options)
    )::VARCHAR,
    _ci_capability_summary(
        _ci_any(method, _ci_if_column(lsl), _ci_if_column(usl), subgroup, freq, cluster, serial, weights, strata, population, per, covariate, sequential),
        coalesce(_ci_tie(x, lsl), _ci_tie(x, usl), _ci_number(x)),
        method, _ci_if_number(lsl), _ci_if_number(usl), _ci_if_column(lsl), _ci_if_column(usl),
        subgroup, freq, cluster, serial, weights, strata, population, per, covariate, sequential
    )
);

-- What ci_out_of_spec gathers from a group: in a plain call, and in one with a special argument.
CREATE OR REPLACE TEMP MACRO _ci_out_of_spec_summary
    (
        special, x, method, lsl, usl, lsl_column, usl_column, freq, cluster, serial, weights, strata,
        population, per, covariate, sequential
    ) AS {'beyond_lsl': _ci_beyond_lsl(x, coalesce(lsl, lsl_column))},
    (
        special BIT, x, method, lsl, usl, lsl_column, usl_column, freq, cluster, serial, weights, strata,
        population, per, covariate, sequential
    ) AS {
        'plain': CASE WHEN NOT _ci_given(_ci_any(freq, cluster, serial, weights, strata, population, per, covariate)) THEN {
            'beyond_lsl': CASE WHEN (method IN ('auto', 'count')) IS NOT false AND NOT _ci_given(_ci_any(lsl_column, usl_column)) AND usl IS NULL
                THEN _ci_beyond_lsl(x, coalesce(lsl, lsl_column)) END,
            'moments': CASE WHEN method = 'normal' THEN _ci_moments(x) END,
            'log_moments': CASE WHEN method = 'lognormal' THEN _ci_log_moments(x) END,
            'beyond_lsl_usl_judged': CASE WHEN (method IN ('auto', 'count')) IS NOT false AND _ci_given(_ci_any(lsl_column, usl_column))
                THEN _ci_beyond_lsl_usl_judged(x, coalesce(lsl, lsl_column), coalesce(usl, usl_column)) END,
            'beyond_usl': CASE WHEN (method IN ('auto', 'count')) IS NOT false AND NOT _ci_given(_ci_any(lsl_column, usl_column)) AND lsl IS NULL AND usl IS NOT NULL
                THEN _ci_beyond_usl(x, coalesce(usl, usl_column)) END,
            'beyond_lsl_usl': CASE WHEN (method IN ('auto', 'count')) IS NOT false AND NOT _ci_given(_ci_any(lsl_column, usl_column)) AND lsl IS NOT NULL AND usl IS NOT NULL
                THEN _ci_beyond_lsl_usl(x, coalesce(lsl, lsl_column), coalesce(usl, usl_column)) END,
            'spans': {
                'lsl': CASE WHEN _ci_given(_ci_any(lsl_column))
                    THEN _ci_span(x, lsl_column, '-inf') END,
                'usl': CASE WHEN _ci_given(_ci_any(usl_column))
                    THEN _ci_span(x, usl_column, 'inf') END
            }
        } END,
        'clustered': CASE WHEN _ci_alone(_ci_any(cluster), _ci_any(lsl_column, usl_column, freq, serial, weights, strata, population, per, covariate))
            THEN list({'x': x, 'cluster': cluster}) END,
        'rows': CASE WHEN (_ci_given(_ci_any(freq, cluster, serial, weights, strata, population, per, covariate)))
            AND NOT _ci_alone(_ci_any(cluster), _ci_any(lsl_column, usl_column, freq, serial, weights, strata, population, per, covariate))
            THEN list({
                'x': x, 'lsl': lsl_column, 'usl': usl_column, 'freq': freq, 'cluster': cluster,
                'serial': serial, 'weights': weights, 'strata': strata, 'population': population,
                'per': per, 'covariate': covariate
            }) END
    };

-- Where the share of values outside the specification limits lies.
--
-- `lsl` and `usl` are the limits, each a number or a column. A value on a limit is inside. "count" holds
-- for any distribution (Clopper and Pearson 1934). "normal" and "lognormal" (Owen and Hua 1977) bound a
-- share that is too small to count, and are only as good as their model's tail.
--
-- With `cluster`, `method` is "auto" (or name "normal", "lognormal", "count").
-- With `serial` or `weights` or `strata` or `population`, `method` is "auto" (or name "count").
-- With `sequential`, `method` is "auto".
CREATE OR REPLACE TEMP MACRO ci_out_of_spec(
    x, _options := 'by name', lsl := NULL, usl := NULL, method := NULL, confidence := 0.95,
    side := 'two-sided', adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL,
    cluster := NULL, serial := NULL, weights := NULL, strata := NULL, population := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'ci_out_of_spec' || _ci_together(method, strata, population),
        _ci_if_number(lsl), _ci_if_number(usl), method, confidence, least(side), adjust, family,
        against, margins, sequential, _ci_if_constant(_options)
    )::VARCHAR,
    _ci_out_of_spec_summary(
        _ci_any(method, _ci_if_column(lsl), _ci_if_column(usl), freq, cluster, serial, weights, strata, population, per, covariate, _ci_if_number(lsl), _ci_if_number(usl), sequential),
        coalesce(_ci_tie(x, lsl), _ci_tie(x, usl), _ci_number(x)),
        method, _ci_if_number(lsl), _ci_if_number(usl), _ci_if_column(lsl), _ci_if_column(usl), freq,
        cluster, serial, weights, strata, population, per, covariate, sequential
    )
);

-- What ci_agreement gathers from a group: in a plain call, and in one with a special argument.
CREATE OR REPLACE TEMP MACRO _ci_agreement_summary
    (special, x, y, method, freq, cluster, serial, weights, strata, population, per, covariate, sequential) AS
        {'sample': list({'x': x, 'y': y})},
    (
        special BIT, x, y, method, freq, cluster, serial, weights, strata, population, per, covariate,
        sequential
    ) AS {
        'plain': CASE WHEN NOT _ci_given(_ci_any(freq, cluster, serial, weights, strata, population, per, covariate)) THEN {
            'sample': CASE WHEN (method = 'auto') IS NOT false THEN list({'x': x, 'y': y}) END,
            'differences': CASE WHEN method = 'exact' THEN _ci_differences(x, y) END
        } END,
        'clustered': CASE WHEN _ci_alone(_ci_any(cluster), _ci_any(freq, serial, weights, strata, population, per, covariate))
            THEN list({'x': x, 'y': y, 'cluster': cluster}) END,
        'rows': CASE WHEN (_ci_given(_ci_any(freq, cluster, serial, weights, strata, population, per, covariate)))
            AND NOT _ci_alone(_ci_any(cluster), _ci_any(freq, serial, weights, strata, population, per, covariate))
            THEN list({
                'x': x, 'y': y, 'freq': freq, 'cluster': cluster, 'serial': serial, 'weights': weights,
                'strata': strata, 'population': population, 'per': per, 'covariate': covariate
            }) END
    };

-- Where a limit of agreement between two instruments lies.
--
-- The share `coverage` of the differences x - y lies between "lower_limit" and "upper_limit" (Bland and
-- Altman 1986), and "bias" is their mean. `parameter` is one of the three. "exact" (Carkeet 2015) takes
-- the differences as normal. The default does so while they look it, and else takes a limit as their
-- quantile, bounded by ranks. Where an item is measured repeatedly, name it as `cluster`
-- ("mover", Zou 2013).
--
-- With `cluster`, `method` is "auto" (or name "delta", "linearized", "mover").
-- With `serial`, `method` is "auto" (or name "delta").
-- With `weights` or `strata` or `population`, `method` is "auto" (or name "delta", "linearized").
-- With `sequential`, `method` is "auto".
CREATE OR REPLACE TEMP MACRO ci_agreement(
    x, y, _options := 'by name', parameter := 'upper_limit', coverage := 0.95, method := NULL,
    confidence := 0.95, side := 'two-sided', adjust := NULL, family := NULL, against := NULL,
    margins := false, freq := NULL, cluster := NULL, serial := NULL, weights := NULL, strata := NULL,
    population := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'ci_agreement' || _ci_together(method, strata, population),
        parameter, coverage, method, confidence, least(side), adjust, family, against, margins,
        sequential, _ci_if_constant(_options)
    )::VARCHAR,
    _ci_agreement_summary(
        _ci_any(method, freq, cluster, serial, weights, strata, population, per, covariate, sequential),
        _ci_number(x), _ci_number(y), method, freq, cluster, serial, weights, strata, population, per,
        covariate, sequential
    )
);

-- Bound a limit of agreement, given the number, mean and standard deviation of the differences.
CREATE OR REPLACE TEMP MACRO ci_agreement_from_stats(
    n, mean, std, _options := 'by name', parameter := 'upper_limit', coverage := 0.95, confidence := 0.95,
    side := 'two-sided', method := 'exact', adjust := NULL, family := NULL
) AS _ci_interval(
    json_array(
        'ci_agreement_from_stats', parameter, coverage, confidence, least(side), method, adjust,
        family, _ci_if_constant(_options)
    )::VARCHAR,
    {'n': n::DOUBLE, 'mean': mean::DOUBLE, 'std': std::DOUBLE}
);

-- Bound a capability index, given a sample's size, mean and standard deviation, and its limits.
--
-- For "cpk" and "cp", std is pooled within subgroups, and `df` must give its degrees of freedom: n less the
-- number of subgroups. "lognormal" takes the mean and std of the logarithms, and the limits as they are.
CREATE OR REPLACE TEMP MACRO ci_capability_from_stats(
    n, mean, std, lsl := NULL, usl := NULL, df := NULL, _options := 'by name', parameter := 'ppk',
    confidence := 0.95, side := 'two-sided', method := NULL, adjust := NULL, family := NULL
) AS _ci_interval(
    json_array(
        'ci_capability_from_stats', parameter, confidence, least(side), method, adjust, family,
        _ci_if_constant(_options)
    )::VARCHAR,
    {
        'n': n::DOUBLE, 'mean': mean::DOUBLE, 'std': std::DOUBLE, 'lsl': lsl::DOUBLE,
        'usl': usl::DOUBLE, 'df': df::DOUBLE
    }
);

-- Bound the share outside the limits, given a normal sample's size, mean and standard deviation.
--
-- "lognormal" takes the mean and std of the logarithms, and the limits as they are. For a count of the
-- values outside, use `proportion_from_stats`.
CREATE OR REPLACE TEMP MACRO ci_out_of_spec_from_stats(
    n, mean, std, lsl := NULL, usl := NULL, _options := 'by name', confidence := 0.95,
    side := 'two-sided', method := 'normal', adjust := NULL, family := NULL
) AS _ci_interval(
    json_array(
        'ci_out_of_spec_from_stats', confidence, least(side), method, adjust, family,
        _ci_if_constant(_options)
    )::VARCHAR,
    {'n': n::DOUBLE, 'mean': mean::DOUBLE, 'std': std::DOUBLE, 'lsl': lsl::DOUBLE, 'usl': usl::DOUBLE}
);
