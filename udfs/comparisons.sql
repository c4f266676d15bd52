-- Generated from the Python declarations by `python -m cisql.sql._macros`. Edit those, not this file.

-- What ci_mean_diff gathers from a group: in a plain call, and in one with a special argument.
CREATE OR REPLACE TEMP MACRO _ci_mean_diff_summary
    (
        special, x, factor, a, b, method, freq, cluster, serial, weights, strata, population, per, covariate,
        sigma, sequential
    ) AS {'moments_with_shape': _ci_moments_with_shape(x, _ci_is(factor, a), _ci_is(factor, b))},
    (
        special BIT, x, factor, a, b, method, freq, cluster, serial, weights, strata, population, per,
        covariate, sigma, sequential
    ) AS {
        'plain': CASE WHEN NOT _ci_given(_ci_any(freq, cluster, serial, weights, strata, population)) THEN {
            'moments_with_shape': CASE WHEN (method = 'auto') IS NOT false AND sigma IS NULL AND NOT _ci_given(_ci_any(per)) AND NOT _ci_given(_ci_any(covariate))
                THEN _ci_moments_with_shape(x, _ci_is(factor, a), _ci_is(factor, b)) END,
            'moments': CASE WHEN method IN ('welch', 'pooled')
                OR (method = 'auto') IS NOT false AND sigma IS NOT NULL AND NOT _ci_given(_ci_any(per)) AND NOT _ci_given(_ci_any(covariate))
                THEN _ci_moments(x, _ci_is(factor, a), _ci_is(factor, b)) END,
            'per': CASE WHEN method = 'delta'
                THEN _ci_per(x, _ci_number(per), _ci_is(factor, a), _ci_is(factor, b)) END,
            'covaried': CASE WHEN method = 'cuped'
                THEN _ci_covaried(x, _ci_number(covariate), _ci_is(factor, a), _ci_is(factor, b)) END
        } END,
        'clustered': CASE WHEN _ci_alone(_ci_any(cluster), _ci_any(freq, serial, weights, strata, population, per, covariate))
            THEN list({'x': x, 'arm': _ci_arm(factor, a, b), 'cluster': cluster}) END,
        'rows': CASE WHEN (_ci_given(_ci_any(freq, cluster, serial, weights, strata, population)) OR (method = 'auto') IS NOT false AND _ci_given(_ci_any(per))
            OR method IN ('hall', 'linearized', 'lin')
            OR (method = 'auto') IS NOT false AND _ci_given(_ci_any(covariate)))
            AND NOT _ci_alone(_ci_any(cluster), _ci_any(freq, serial, weights, strata, population, per, covariate))
            THEN list({
                'x': x, 'arm': _ci_arm(factor, a, b), 'freq': freq, 'cluster': cluster, 'serial': serial,
                'weights': weights, 'strata': strata, 'population': population, 'per': per,
                'covariate': covariate
            }) END
    };

-- For two levels that you name: where the mean of a less that of b lies, in their own units.
--
-- The default is "welch" (Welch 1947) where both levels look normal, and otherwise allows for each one's
-- skew. "pooled" (Student 1908) assumes one variance. A known common `sigma` gives the z interval.
--
-- With `cluster` or `weights` or `strata` or `population`, `method` is "auto" (or name "hall", "welch", "linearized").
-- With `serial`, `method` is "auto" (or name "hall", "welch").
-- With `sequential`, `method` is "auto" (or name "welch", "pooled").
-- With `per`, `method` is "auto" (or name "hall", "delta", "linearized").
-- With `covariate`, `method` is "auto" (or name "lin", "cuped").
CREATE OR REPLACE TEMP MACRO ci_mean_diff(
    x, factor, a, b, _options := 'by name', sigma := NULL, method := NULL, confidence := 0.95,
    side := 'two-sided', adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL,
    cluster := NULL, serial := NULL, weights := NULL, strata := NULL, population := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'ci_mean_diff' || _ci_together(method, strata, population),
        a, b, sigma, method, confidence, least(side), adjust, family, against, margins, sequential,
        _ci_if_constant(_options)
    )::VARCHAR,
    _ci_mean_diff_summary(
        _ci_any(method, freq, cluster, serial, weights, strata, population, per, covariate, sigma, sequential),
        _ci_number(x), factor, a, b, method, freq, cluster, serial, weights, strata, population, per,
        covariate, sigma, sequential
    )
);

-- What ci_mean_ratio gathers from a group: in a plain call, and in one with a special argument.
CREATE OR REPLACE TEMP MACRO _ci_mean_ratio_summary
    (
        special, x, factor, a, b, method, freq, cluster, serial, weights, strata, population, per, covariate,
        sigma, sequential
    ) AS {'moments_with_shape': _ci_moments_with_shape(x, _ci_is(factor, a), _ci_is(factor, b))},
    (
        special BIT, x, factor, a, b, method, freq, cluster, serial, weights, strata, population, per,
        covariate, sigma, sequential
    ) AS {
        'plain': CASE WHEN NOT _ci_given(_ci_any(freq, cluster, serial, weights, strata, population)) THEN {
            'moments_with_shape': CASE WHEN (method = 'auto') IS NOT false AND sigma IS NULL AND NOT _ci_given(_ci_any(per)) AND NOT _ci_given(_ci_any(covariate))
                THEN _ci_moments_with_shape(x, _ci_is(factor, a), _ci_is(factor, b)) END,
            'moments': CASE WHEN method IN ('welch', 'pooled')
                OR (method = 'auto') IS NOT false AND sigma IS NOT NULL AND NOT _ci_given(_ci_any(per)) AND NOT _ci_given(_ci_any(covariate))
                THEN _ci_moments(x, _ci_is(factor, a), _ci_is(factor, b)) END,
            'waiting_times': CASE WHEN method = 'exponential'
                THEN _ci_waiting_times(x, _ci_is(factor, a), _ci_is(factor, b)) END,
            'per': CASE WHEN method = 'delta'
                THEN _ci_per(x, _ci_number(per), _ci_is(factor, a), _ci_is(factor, b)) END,
            'covaried': CASE WHEN method = 'cuped'
                THEN _ci_covaried(x, _ci_number(covariate), _ci_is(factor, a), _ci_is(factor, b)) END
        } END,
        'clustered': CASE WHEN _ci_alone(_ci_any(cluster), _ci_any(freq, serial, weights, strata, population, per, covariate))
            THEN list({'x': x, 'arm': _ci_arm(factor, a, b), 'cluster': cluster}) END,
        'rows': CASE WHEN (_ci_given(_ci_any(freq, cluster, serial, weights, strata, population)) OR (method = 'auto') IS NOT false AND _ci_given(_ci_any(per))
            OR method IN ('hall', 'linearized', 'lin')
            OR (method = 'auto') IS NOT false AND _ci_given(_ci_any(covariate)))
            AND NOT _ci_alone(_ci_any(cluster), _ci_any(freq, serial, weights, strata, population, per, covariate))
            THEN list({
                'x': x, 'arm': _ci_arm(factor, a, b), 'freq': freq, 'cluster': cluster, 'serial': serial,
                'weights': weights, 'strata': strata, 'population': population, 'per': per,
                'covariate': covariate
            }) END
    };

-- For two levels that you name: where the mean of a over that of b lies, 1 being no change.
--
-- "welch" and "pooled" follow Fieller (1954), and the default widens "welch" for skew. If b's mean may be 0,
-- the set is the whole line (`unbounded`), or all but the hole from gap_lower to gap_upper (`gap`).
-- "exponential" (Cox 1953) is exact for exponential data.
--
-- With `cluster` or `weights` or `strata` or `population`, `method` is "auto" (or name "hall", "welch", "linearized").
-- With `serial`, `method` is "auto" (or name "hall", "welch").
-- With `sequential`, `method` is "auto" (or name "welch", "pooled").
-- With `per`, `method` is "auto" (or name "hall", "delta", "linearized").
-- With `covariate`, `method` is "auto" (or name "lin", "cuped").
CREATE OR REPLACE TEMP MACRO ci_mean_ratio(
    x, factor, a, b, _options := 'by name', sigma := NULL, method := NULL, confidence := 0.95,
    side := 'two-sided', adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL,
    cluster := NULL, serial := NULL, weights := NULL, strata := NULL, population := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS _ci_gapped_interval(
    json_array(
        'ci_mean_ratio' || _ci_together(method, strata, population),
        a, b, sigma, method, confidence, least(side), adjust, family, against, margins, sequential,
        _ci_if_constant(_options)
    )::VARCHAR,
    _ci_mean_ratio_summary(
        _ci_any(method, freq, cluster, serial, weights, strata, population, per, covariate, sigma, sequential),
        _ci_number(x), factor, a, b, method, freq, cluster, serial, weights, strata, population, per,
        covariate, sigma, sequential
    )
);

-- What ci_variance_ratio gathers from a group: in a plain call, and in one with a special argument.
CREATE OR REPLACE TEMP MACRO _ci_variance_ratio_summary
    (
        special, x, factor, a, b, method, freq, cluster, serial, weights, strata, population, per, covariate,
        sequential
    ) AS {'moments_with_shape': _ci_moments_with_shape(x, _ci_is(factor, a), _ci_is(factor, b))},
    (
        special BIT, x, factor, a, b, method, freq, cluster, serial, weights, strata, population, per,
        covariate, sequential
    ) AS {
        'plain': CASE WHEN NOT _ci_given(_ci_any(freq, cluster, serial, weights, strata, population, per, covariate)) THEN {
            'moments_with_shape': CASE WHEN (method = 'auto') IS NOT false
                THEN _ci_moments_with_shape(x, _ci_is(factor, a), _ci_is(factor, b)) END,
            'moments': CASE WHEN method = 'f'
                THEN _ci_moments(x, _ci_is(factor, a), _ci_is(factor, b)) END
        } END,
        'clustered': CASE WHEN _ci_alone(_ci_any(cluster), _ci_any(freq, serial, weights, strata, population, per, covariate))
            THEN list({'x': x, 'arm': _ci_arm(factor, a, b), 'cluster': cluster}) END,
        'rows': CASE WHEN (_ci_given(_ci_any(freq, cluster, serial, weights, strata, population, per, covariate)))
            AND NOT _ci_alone(_ci_any(cluster), _ci_any(freq, serial, weights, strata, population, per, covariate))
            THEN list({
                'x': x, 'arm': _ci_arm(factor, a, b), 'freq': freq, 'cluster': cluster, 'serial': serial,
                'weights': weights, 'strata': strata, 'population': population, 'per': per,
                'covariate': covariate
            }) END
    };

-- Where the variance of level a over that of level b lies.
--
-- The default widens "f" (Hayslett 1961) by each level's skew and tails, since that is exact for normal data
-- and unreliable for any other. `mu_a` and `mu_b` are known means.
--
-- With `cluster` or `weights` or `strata` or `population`, `method` is "auto" (or name "delta", "linearized").
-- With `serial`, `method` is "auto" (or name "delta").
-- With `sequential`, `method` is "auto".
CREATE OR REPLACE TEMP MACRO ci_variance_ratio(
    x, factor, a, b, _options := 'by name', mu_a := NULL, mu_b := NULL, method := NULL,
    confidence := 0.95, side := 'two-sided', adjust := NULL, family := NULL, against := NULL,
    margins := false, freq := NULL, cluster := NULL, serial := NULL, weights := NULL, strata := NULL,
    population := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'ci_variance_ratio' || _ci_together(method, strata, population),
        a, b, mu_a, mu_b, method, confidence, least(side), adjust, family, against, margins,
        sequential, _ci_if_constant(_options)
    )::VARCHAR,
    _ci_variance_ratio_summary(
        _ci_any(method, freq, cluster, serial, weights, strata, population, per, covariate, sequential),
        coalesce(_ci_tie(x, mu_a), _ci_tie(x, mu_b), _ci_number(x)),
        factor, a, b, method, freq, cluster, serial, weights, strata, population, per, covariate,
        sequential
    )
);

-- Where the standard deviation of level a over that of level b lies.
--
-- The bounds are the square roots of those of `variance_ratio`. "f" (Hayslett 1961) needs normal data.
--
-- With `cluster` or `weights` or `strata` or `population`, `method` is "auto" (or name "delta", "linearized").
-- With `serial`, `method` is "auto" (or name "delta").
-- With `sequential`, `method` is "auto".
CREATE OR REPLACE TEMP MACRO ci_std_ratio(
    x, factor, a, b, _options := 'by name', mu_a := NULL, mu_b := NULL, method := NULL,
    confidence := 0.95, side := 'two-sided', adjust := NULL, family := NULL, against := NULL,
    margins := false, freq := NULL, cluster := NULL, serial := NULL, weights := NULL, strata := NULL,
    population := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'ci_std_ratio' || _ci_together(method, strata, population),
        a, b, mu_a, mu_b, method, confidence, least(side), adjust, family, against, margins,
        sequential, _ci_if_constant(_options)
    )::VARCHAR,
    _ci_variance_ratio_summary(
        _ci_any(method, freq, cluster, serial, weights, strata, population, per, covariate, sequential),
        coalesce(_ci_tie(x, mu_a), _ci_tie(x, mu_b), _ci_number(x)),
        factor, a, b, method, freq, cluster, serial, weights, strata, population, per, covariate,
        sequential
    )
);

-- What ci_proportion_diff gathers from a group: in a plain call, and in one with a special argument.
CREATE OR REPLACE TEMP MACRO _ci_proportion_diff_summary
    (
        special, x, factor, a, b, method, trials, freq, cluster, serial, weights, strata, population,
        covariate, per, sequential
    ) AS {'outcomes': _ci_outcomes(x, _ci_is(factor, a), _ci_is(factor, b))},
    (
        special BIT, x, factor, a, b, method, trials, freq, cluster, serial, weights, strata, population,
        covariate, per, sequential
    ) AS {
        'plain': CASE WHEN NOT _ci_given(_ci_any(freq, cluster, serial, weights, strata, population, covariate, per)) THEN {
            'outcomes': CASE WHEN NOT _ci_given(_ci_any(trials))
                THEN _ci_outcomes(x, _ci_is(factor, a), _ci_is(factor, b)) END,
            'dispersed_successes': CASE WHEN (method = 'auto') IS NOT false AND _ci_given(_ci_any(trials))
                THEN _ci_dispersed_successes(x, _ci_number(trials), _ci_is(factor, a), _ci_is(factor, b)) END,
            'successes': CASE WHEN method IN ('newcombe', 'wald') AND _ci_given(_ci_any(trials))
                THEN _ci_successes(x, _ci_number(trials), _ci_is(factor, a), _ci_is(factor, b)) END
        } END,
        'clustered': CASE WHEN _ci_alone(_ci_any(cluster), _ci_any(trials, freq, serial, weights, strata, population, covariate, per))
            THEN list({'x': x, 'arm': _ci_arm(factor, a, b), 'cluster': cluster}) END,
        'rows': CASE WHEN (_ci_given(_ci_any(freq, cluster, serial, weights, strata, population, covariate, per)))
            AND NOT _ci_alone(_ci_any(cluster), _ci_any(trials, freq, serial, weights, strata, population, covariate, per))
            THEN list({
                'x': x, 'arm': _ci_arm(factor, a, b), 'trials': trials, 'freq': freq, 'cluster': cluster,
                'serial': serial, 'weights': weights, 'strata': strata, 'population': population,
                'covariate': covariate, 'per': per
            }) END
    };

-- Where the proportion of level a less that of level b lies.
--
-- `x` is as in `proportion`. The default is "newcombe" (Newcombe 1998), widened where rows of trials differ
-- by more than chance. It stays sound at a count of zero, and "wald" does not.
--
-- With `cluster` or `weights` or `strata` or `population`, `method` is "auto" (or name "hall", "newcombe", "wald", "linearized").
-- With `serial`, `method` is "auto" (or name "hall", "newcombe", "wald").
-- With `sequential`, `method` is "auto" (or name "newcombe").
-- With `covariate`, `method` is "auto" (or name "lin").
CREATE OR REPLACE TEMP MACRO ci_proportion_diff(
    x, factor, a, b, _options := 'by name', trials := NULL, method := 'auto', confidence := 0.95,
    side := 'two-sided', adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL,
    cluster := NULL, serial := NULL, weights := NULL, strata := NULL, population := NULL,
    sequential := NULL, covariate := NULL, per := NULL
) AS _ci_interval(
    json_array(
        'ci_proportion_diff' || _ci_together(method, strata, population),
        a, b, method, confidence, least(side), adjust, family, against, margins, sequential,
        _ci_if_constant(_options)
    )::VARCHAR,
    _ci_proportion_diff_summary(
        _ci_any(trials, freq, cluster, serial, weights, strata, population, covariate, per, sequential),
        _ci_number(x), factor, a, b, method, trials, freq, cluster, serial, weights, strata,
        population, covariate, per, sequential
    )
);

-- What ci_proportion_ratio gathers from a group: in a plain call, and in one with a special argument.
CREATE OR REPLACE TEMP MACRO _ci_proportion_ratio_summary
    (
        special, x, factor, a, b, method, trials, freq, cluster, serial, weights, strata, population, per,
        covariate, sequential
    ) AS {'outcomes': _ci_outcomes(x, _ci_is(factor, a), _ci_is(factor, b))},
    (
        special BIT, x, factor, a, b, method, trials, freq, cluster, serial, weights, strata, population, per,
        covariate, sequential
    ) AS {
        'plain': CASE WHEN NOT _ci_given(_ci_any(freq, cluster, serial, weights, strata, population, per, covariate)) THEN {
            'outcomes': CASE WHEN NOT _ci_given(_ci_any(trials))
                THEN _ci_outcomes(x, _ci_is(factor, a), _ci_is(factor, b)) END,
            'dispersed_successes': CASE WHEN (method = 'auto') IS NOT false AND _ci_given(_ci_any(trials))
                THEN _ci_dispersed_successes(x, _ci_number(trials), _ci_is(factor, a), _ci_is(factor, b)) END,
            'successes': CASE WHEN method IN ('score', 'log') AND _ci_given(_ci_any(trials))
                THEN _ci_successes(x, _ci_number(trials), _ci_is(factor, a), _ci_is(factor, b)) END
        } END,
        'clustered': CASE WHEN _ci_alone(_ci_any(cluster), _ci_any(trials, freq, serial, weights, strata, population, per, covariate))
            THEN list({'x': x, 'arm': _ci_arm(factor, a, b), 'cluster': cluster}) END,
        'rows': CASE WHEN (_ci_given(_ci_any(freq, cluster, serial, weights, strata, population, per, covariate)))
            AND NOT _ci_alone(_ci_any(cluster), _ci_any(trials, freq, serial, weights, strata, population, per, covariate))
            THEN list({
                'x': x, 'arm': _ci_arm(factor, a, b), 'trials': trials, 'freq': freq, 'cluster': cluster,
                'serial': serial, 'weights': weights, 'strata': strata, 'population': population,
                'per': per, 'covariate': covariate
            }) END
    };

-- Where the proportion of level a over that of level b lies.
--
-- `x` is as in `proportion`. The default is "score" (Koopman 1984), widened where rows of trials differ by
-- more than chance. It stays sound at a count of zero. There "log" (Katz and others 1978) is undefined, and
-- gives the score interval with the note `fallback`.
--
-- With `cluster` or `weights` or `strata` or `population`, `method` is "auto" (or name "hall", "score", "linearized").
-- With `serial`, `method` is "auto" (or name "hall", "score").
-- With `sequential`, `method` is "auto" (or name "score").
CREATE OR REPLACE TEMP MACRO ci_proportion_ratio(
    x, factor, a, b, _options := 'by name', trials := NULL, method := 'auto', confidence := 0.95,
    side := 'two-sided', adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL,
    cluster := NULL, serial := NULL, weights := NULL, strata := NULL, population := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'ci_proportion_ratio' || _ci_together(method, strata, population),
        a, b, method, confidence, least(side), adjust, family, against, margins, sequential,
        _ci_if_constant(_options)
    )::VARCHAR,
    _ci_proportion_ratio_summary(
        _ci_any(trials, freq, cluster, serial, weights, strata, population, per, covariate, sequential),
        _ci_number(x), factor, a, b, method, trials, freq, cluster, serial, weights, strata,
        population, per, covariate, sequential
    )
);

-- What ci_paired_diff gathers from a group: in a plain call, and in one with a special argument.
CREATE OR REPLACE TEMP MACRO _ci_paired_diff_summary
    (special, x, y, method, freq, cluster, serial, weights, strata, population, per, covariate, sequential) AS
        {'sample': list({'x': x, 'y': y})},
    (
        special BIT, x, y, method, freq, cluster, serial, weights, strata, population, per, covariate,
        sequential
    ) AS {
        'plain': CASE WHEN NOT _ci_given(_ci_any(freq, cluster, serial, weights, strata, population, per, covariate)) THEN {
            'sample': CASE WHEN (method = 'auto') IS NOT false THEN list({'x': x, 'y': y}) END,
            'differences': CASE WHEN method = 't' THEN _ci_differences(x, y) END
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

-- Where the mean of x - y lies, for two measurements on the same rows.
--
-- The default is "t" (Student 1908) where the differences look normal, and reaches further on the side of a
-- skew. Two columns of 0 and 1 get a score interval for paired shares.
--
-- With `cluster` or `weights` or `strata` or `population`, `method` is "auto" (or name "hall", "t", "linearized").
-- With `serial`, `method` is "auto" (or name "hall", "t").
-- With `sequential`, `method` is "auto" (or name "t").
CREATE OR REPLACE TEMP MACRO ci_paired_diff(
    x, y, _options := 'by name', method := NULL, confidence := 0.95, side := 'two-sided', adjust := NULL,
    family := NULL, against := NULL, margins := false, freq := NULL, cluster := NULL, serial := NULL,
    weights := NULL, strata := NULL, population := NULL, sequential := NULL, per := NULL,
    covariate := NULL
) AS _ci_interval(
    json_array(
        'ci_paired_diff' || _ci_together(method, strata, population),
        method, confidence, least(side), adjust, family, against, margins, sequential,
        _ci_if_constant(_options)
    )::VARCHAR,
    _ci_paired_diff_summary(
        _ci_any(method, freq, cluster, serial, weights, strata, population, per, covariate, sequential),
        _ci_number(x), _ci_number(y), method, freq, cluster, serial, weights, strata, population, per,
        covariate, sequential
    )
);

-- What ci_paired_ratio gathers from a group: in a plain call, and in one with a special argument.
CREATE OR REPLACE TEMP MACRO _ci_paired_ratio_summary
    (special, x, y, method, freq, cluster, serial, weights, strata, population, per, covariate, sequential) AS
        {'sample': list({'x': x, 'y': y})},
    (
        special BIT, x, y, method, freq, cluster, serial, weights, strata, population, per, covariate,
        sequential
    ) AS {
        'plain': CASE WHEN NOT _ci_given(_ci_any(freq, cluster, serial, weights, strata, population, per, covariate)) THEN {
            'sample': CASE WHEN (method = 'auto') IS NOT false THEN list({'x': x, 'y': y}) END,
            'paired': CASE WHEN method = 'fieller' THEN _ci_paired(x, y) END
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

-- Where the mean of x over the mean of y lies, for two measurements on the same rows.
--
-- This is the interval for a ratio metric, such as revenue per visit with one row for each user. It follows
-- Fieller (1954): if y's mean may be 0, the set is the whole line (`unbounded`), or all but a hole (`gap`).
-- The default widens that, the method "fieller", for skew.
--
-- With `cluster` or `weights` or `strata` or `population`, `method` is "auto" (or name "fieller", "linearized").
-- With `serial` or `sequential`, `method` is "auto" (or name "fieller").
CREATE OR REPLACE TEMP MACRO ci_paired_ratio(
    x, y, _options := 'by name', method := NULL, confidence := 0.95, side := 'two-sided', adjust := NULL,
    family := NULL, against := NULL, margins := false, freq := NULL, cluster := NULL, serial := NULL,
    weights := NULL, strata := NULL, population := NULL, sequential := NULL, per := NULL,
    covariate := NULL
) AS _ci_gapped_interval(
    json_array(
        'ci_paired_ratio' || _ci_together(method, strata, population),
        method, confidence, least(side), adjust, family, against, margins, sequential,
        _ci_if_constant(_options)
    )::VARCHAR,
    _ci_paired_ratio_summary(
        _ci_any(method, freq, cluster, serial, weights, strata, population, per, covariate, sequential),
        _ci_number(x), _ci_number(y), method, freq, cluster, serial, weights, strata, population, per,
        covariate, sequential
    )
);

-- What ci_paired_variance_ratio gathers from a group: in a plain call, and in one with a special argument.
CREATE OR REPLACE TEMP MACRO _ci_paired_variance_ratio_summary
    (special, x, y, method, freq, cluster, serial, weights, strata, population, per, covariate, sequential) AS
        {'sample': list({'x': x, 'y': y})},
    (
        special BIT, x, y, method, freq, cluster, serial, weights, strata, population, per, covariate,
        sequential
    ) AS {
        'plain': CASE WHEN NOT _ci_given(_ci_any(freq, cluster, serial, weights, strata, population, per, covariate)) THEN {
            'sample': CASE WHEN (method = 'auto') IS NOT false THEN list({'x': x, 'y': y}) END,
            'paired': CASE WHEN method = 'pitman_morgan' THEN _ci_paired(x, y) END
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

-- Where the variance of x over that of y lies, for two measurements on the same rows.
--
-- "pitman_morgan" (Pitman 1939; Morgan 1939) is exact for bivariate normal data, whatever the correlation.
-- The default widens it where either column does not look normal.
--
-- With `cluster` or `weights` or `strata` or `population`, `method` is "auto" (or name "delta", "linearized").
-- With `serial`, `method` is "auto" (or name "delta").
-- With `sequential`, `method` is "auto".
CREATE OR REPLACE TEMP MACRO ci_paired_variance_ratio(
    x, y, _options := 'by name', method := NULL, confidence := 0.95, side := 'two-sided', adjust := NULL,
    family := NULL, against := NULL, margins := false, freq := NULL, cluster := NULL, serial := NULL,
    weights := NULL, strata := NULL, population := NULL, sequential := NULL, per := NULL,
    covariate := NULL
) AS _ci_interval(
    json_array(
        'ci_paired_variance_ratio' || _ci_together(method, strata, population),
        method, confidence, least(side), adjust, family, against, margins, sequential,
        _ci_if_constant(_options)
    )::VARCHAR,
    _ci_paired_variance_ratio_summary(
        _ci_any(method, freq, cluster, serial, weights, strata, population, per, covariate, sequential),
        _ci_number(x), _ci_number(y), method, freq, cluster, serial, weights, strata, population, per,
        covariate, sequential
    )
);

-- What ci_correlation gathers from a group: in a plain call, and in one with a special argument.
CREATE OR REPLACE TEMP MACRO _ci_correlation_summary
    (
        special, x, y, method, freq, cluster, serial, weights, strata, population, per, covariate, parameter,
        sequential
    ) AS {'sample': list({'x': x, 'y': y})},
    (
        special BIT, x, y, method, freq, cluster, serial, weights, strata, population, per, covariate,
        parameter, sequential
    ) AS {
        'plain': CASE WHEN NOT _ci_given(_ci_any(freq, cluster, serial, weights, strata, population, per, covariate)) THEN {
            'sample': CASE WHEN (method = 'auto') IS NOT false THEN list({'x': x, 'y': y}) END,
            'paired': CASE WHEN method IN ('fisher', 'hotelling') THEN _ci_paired(x, y) END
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

-- Where the correlation of x and y lies: Pearson's, or Spearman's of their ranks.
--
-- The default is "fisher" (Fisher 1921) where both columns look normal, and otherwise takes its error from
-- their moments (Hawkins 1989). "hotelling" (Hotelling 1953) corrects Fisher's bias for normal data.
-- With `parameter` "spearman", the error comes from each row's pull on the ranks, and allows for ties.
--
-- With `cluster`, `method` is "auto" (or name "delta", "linearized", "jackknife").
-- With `serial`, `method` is "auto" (or name "delta").
-- With `weights` or `strata` or `population`, `method` is "auto" (or name "delta", "linearized").
-- With `sequential`, `method` is "auto".
CREATE OR REPLACE TEMP MACRO ci_correlation(
    x, y, _options := 'by name', parameter := 'pearson', method := NULL, confidence := 0.95,
    side := 'two-sided', adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL,
    cluster := NULL, serial := NULL, weights := NULL, strata := NULL, population := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'ci_correlation' || _ci_together(method, strata, population),
        parameter, method, confidence, least(side), adjust, family, against, margins, sequential,
        _ci_if_constant(_options)
    )::VARCHAR,
    _ci_correlation_summary(
        _ci_any(method, freq, cluster, serial, weights, strata, population, per, covariate, parameter, sequential),
        _ci_number(x), _ci_number(y), method, freq, cluster, serial, weights, strata, population, per,
        covariate, parameter, sequential
    )
);

-- Bound a correlation, given the number of pairs and the sample's correlation r.
CREATE OR REPLACE TEMP MACRO ci_correlation_from_stats(
    n, r, _options := 'by name', confidence := 0.95, side := 'two-sided', method := 'fisher',
    adjust := NULL, family := NULL
) AS _ci_interval(
    json_array(
        'ci_correlation_from_stats', confidence, least(side), method, adjust, family,
        _ci_if_constant(_options)
    )::VARCHAR,
    {'n': n::DOUBLE, 'r': r::DOUBLE}
);

-- Bound the difference of two means, given each sample's size, mean and standard deviation.
CREATE OR REPLACE TEMP MACRO ci_mean_diff_from_stats(
    n_a, mean_a, std_a, n_b, mean_b, std_b, _options := 'by name', sigma := NULL, confidence := 0.95,
    side := 'two-sided', method := 'welch', adjust := NULL, family := NULL
) AS _ci_interval(
    json_array(
        'ci_mean_diff_from_stats', sigma, confidence, least(side), method, adjust, family,
        _ci_if_constant(_options)
    )::VARCHAR,
    {
        'n_a': n_a::DOUBLE, 'mean_a': mean_a::DOUBLE, 'std_a': std_a::DOUBLE, 'n_b': n_b::DOUBLE,
        'mean_b': mean_b::DOUBLE, 'std_b': std_b::DOUBLE
    }
);

-- Bound the ratio of two means, given each sample's size, mean and standard deviation.
CREATE OR REPLACE TEMP MACRO ci_mean_ratio_from_stats(
    n_a, mean_a, std_a, n_b, mean_b, std_b, _options := 'by name', sigma := NULL, confidence := 0.95,
    side := 'two-sided', method := 'welch', adjust := NULL, family := NULL
) AS _ci_gapped_interval(
    json_array(
        'ci_mean_ratio_from_stats', sigma, confidence, least(side), method, adjust, family,
        _ci_if_constant(_options)
    )::VARCHAR,
    {
        'n_a': n_a::DOUBLE, 'mean_a': mean_a::DOUBLE, 'std_a': std_a::DOUBLE, 'n_b': n_b::DOUBLE,
        'mean_b': mean_b::DOUBLE, 'std_b': std_b::DOUBLE
    }
);

-- Bound a mean difference, given the number, mean and standard deviation of the differences.
CREATE OR REPLACE TEMP MACRO ci_paired_diff_from_stats(
    n, mean, std, _options := 'by name', confidence := 0.95, side := 'two-sided', method := 't',
    adjust := NULL, family := NULL
) AS _ci_interval(
    json_array(
        'ci_paired_diff_from_stats', confidence, least(side), method, adjust, family,
        _ci_if_constant(_options)
    )::VARCHAR,
    {'n': n::DOUBLE, 'mean': mean::DOUBLE, 'std': std::DOUBLE}
);

-- Bound a ratio of paired means, given the number of pairs, their moments and their correlation r.
CREATE OR REPLACE TEMP MACRO ci_paired_ratio_from_stats(
    n, mean_x, std_x, mean_y, std_y, r, _options := 'by name', confidence := 0.95, side := 'two-sided',
    method := 'fieller', adjust := NULL, family := NULL
) AS _ci_gapped_interval(
    json_array(
        'ci_paired_ratio_from_stats', confidence, least(side), method, adjust, family,
        _ci_if_constant(_options)
    )::VARCHAR,
    {
        'n': n::DOUBLE, 'mean_x': mean_x::DOUBLE, 'std_x': std_x::DOUBLE, 'mean_y': mean_y::DOUBLE,
        'std_y': std_y::DOUBLE, 'r': r::DOUBLE
    }
);

-- Bound a ratio of paired variances, given the number of pairs, both stds and their correlation r.
CREATE OR REPLACE TEMP MACRO ci_paired_variance_ratio_from_stats(
    n, std_x, std_y, r, _options := 'by name', confidence := 0.95, side := 'two-sided',
    method := 'pitman_morgan', adjust := NULL, family := NULL
) AS _ci_interval(
    json_array(
        'ci_paired_variance_ratio_from_stats',
        confidence, least(side), method, adjust, family, _ci_if_constant(_options)
    )::VARCHAR,
    {'n': n::DOUBLE, 'std_x': std_x::DOUBLE, 'std_y': std_y::DOUBLE, 'r': r::DOUBLE}
);

-- Bound the difference of two proportions, given each one's successes and trials.
CREATE OR REPLACE TEMP MACRO ci_proportion_diff_from_stats(
    successes_a, trials_a, successes_b, trials_b, _options := 'by name', confidence := 0.95,
    side := 'two-sided', method := 'newcombe', adjust := NULL, family := NULL
) AS _ci_interval(
    json_array(
        'ci_proportion_diff_from_stats', confidence, least(side), method, adjust, family,
        _ci_if_constant(_options)
    )::VARCHAR,
    {
        'successes_a': successes_a::DOUBLE, 'trials_a': trials_a::DOUBLE,
        'successes_b': successes_b::DOUBLE, 'trials_b': trials_b::DOUBLE
    }
);

-- Bound the ratio of two proportions, given each one's successes and trials.
CREATE OR REPLACE TEMP MACRO ci_proportion_ratio_from_stats(
    successes_a, trials_a, successes_b, trials_b, _options := 'by name', confidence := 0.95,
    side := 'two-sided', method := 'score', adjust := NULL, family := NULL
) AS _ci_interval(
    json_array(
        'ci_proportion_ratio_from_stats', confidence, least(side), method, adjust, family,
        _ci_if_constant(_options)
    )::VARCHAR,
    {
        'successes_a': successes_a::DOUBLE, 'trials_a': trials_a::DOUBLE,
        'successes_b': successes_b::DOUBLE, 'trials_b': trials_b::DOUBLE
    }
);

-- Bound the ratio of two standard deviations, given each sample's size, mean and standard deviation.
CREATE OR REPLACE TEMP MACRO ci_std_ratio_from_stats(
    n_a, mean_a, std_a, n_b, mean_b, std_b, _options := 'by name', mu_a := NULL, mu_b := NULL,
    confidence := 0.95, side := 'two-sided', method := 'f', adjust := NULL, family := NULL
) AS _ci_interval(
    json_array(
        'ci_std_ratio_from_stats', mu_a, mu_b, confidence, least(side), method, adjust, family,
        _ci_if_constant(_options)
    )::VARCHAR,
    {
        'n_a': n_a::DOUBLE, 'mean_a': mean_a::DOUBLE, 'std_a': std_a::DOUBLE, 'n_b': n_b::DOUBLE,
        'mean_b': mean_b::DOUBLE, 'std_b': std_b::DOUBLE
    }
);

-- Bound the ratio of two variances, given each sample's size, mean and standard deviation.
CREATE OR REPLACE TEMP MACRO ci_variance_ratio_from_stats(
    n_a, mean_a, std_a, n_b, mean_b, std_b, _options := 'by name', mu_a := NULL, mu_b := NULL,
    confidence := 0.95, side := 'two-sided', method := 'f', adjust := NULL, family := NULL
) AS _ci_interval(
    json_array(
        'ci_variance_ratio_from_stats', mu_a, mu_b, confidence, least(side), method, adjust, family,
        _ci_if_constant(_options)
    )::VARCHAR,
    {
        'n_a': n_a::DOUBLE, 'mean_a': mean_a::DOUBLE, 'std_a': std_a::DOUBLE, 'n_b': n_b::DOUBLE,
        'mean_b': mean_b::DOUBLE, 'std_b': std_b::DOUBLE
    }
);
