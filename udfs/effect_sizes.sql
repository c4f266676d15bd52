-- Generated from the Python declarations by `python -m cisql.sql._macros`. Edit those, not this file.

-- What ci_effect_size gathers from a group: in a plain call, and in one with a special argument.
CREATE OR REPLACE TEMP MACRO _ci_effect_size_summary
    (special, x, method, freq, cluster, serial, weights, strata, population, per, covariate, sequential) AS
        {'moments_with_shape': _ci_moments_with_shape(x)},
    (special BIT, x, method, freq, cluster, serial, weights, strata, population, per, covariate, sequential) AS
        {
            'plain': CASE WHEN NOT _ci_given(_ci_any(freq, cluster, serial, weights, strata, population, per, covariate)) THEN {
                'moments_with_shape': CASE WHEN (method = 'auto') IS NOT false THEN _ci_moments_with_shape(x) END,
                'moments': CASE WHEN method IN ('exact', 'bargmann') THEN _ci_moments(x) END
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

-- Where the mean's distance from `mu`, in standard deviations, lies.
--
-- `parameter` is "d", its square "d2", or "noncentrality" (n * d2, that of t squared). "exact" inverts the
-- noncentral distribution (Steiger and Fouladi 1997). "bargmann" (Bargmann 1958) approximates the last two,
-- and is undefined for a small t. Both assume normal data. The default widens "exact" where the data are
-- skewed or heavy-tailed.
--
-- With `cluster` or `weights` or `strata` or `population`, `method` is "auto" (or name "delta", "linearized").
-- With `serial`, `method` is "auto" (or name "delta").
-- With `sequential`, `method` is "auto".
CREATE OR REPLACE TEMP MACRO ci_effect_size(
    x, _options := 'by name', mu := 0.0, parameter := 'd', method := NULL, confidence := 0.95,
    side := 'two-sided', adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL,
    cluster := NULL, serial := NULL, weights := NULL, strata := NULL, population := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'ci_effect_size' || _ci_together(method, strata, population),
        mu, parameter, method, confidence, least(side), adjust, family, against, margins, sequential,
        _ci_if_constant(_options)
    )::VARCHAR,
    _ci_effect_size_summary(
        _ci_any(method, freq, cluster, serial, weights, strata, population, per, covariate, sequential),
        coalesce(_ci_tie(x, mu), _ci_number(x)),
        method, freq, cluster, serial, weights, strata, population, per, covariate, sequential
    )
);

-- What ci_cohens_d gathers from a group: in a plain call, and in one with a special argument.
CREATE OR REPLACE TEMP MACRO _ci_cohens_d_summary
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
            'moments': CASE WHEN method = 'exact'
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

-- Where the mean of level a less that of level b, in pooled standard deviations, lies.
--
-- "exact" inverts the noncentral t (Steiger and Fouladi 1997), and assumes normal data with one variance.
-- The default widens it for skew, heavy tails, or levels that differ in both size and variance.
--
-- With `cluster` or `weights` or `strata` or `population`, `method` is "auto" (or name "delta", "linearized").
-- With `serial`, `method` is "auto" (or name "delta").
-- With `sequential`, `method` is "auto".
CREATE OR REPLACE TEMP MACRO ci_cohens_d(
    x, factor, a, b, _options := 'by name', method := NULL, confidence := 0.95, side := 'two-sided',
    adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL, cluster := NULL,
    serial := NULL, weights := NULL, strata := NULL, population := NULL, sequential := NULL, per := NULL,
    covariate := NULL
) AS _ci_interval(
    json_array(
        'ci_cohens_d' || _ci_together(method, strata, population),
        a, b, method, confidence, least(side), adjust, family, against, margins, sequential,
        _ci_if_constant(_options)
    )::VARCHAR,
    _ci_cohens_d_summary(
        _ci_any(method, freq, cluster, serial, weights, strata, population, per, covariate, sequential),
        _ci_number(x), factor, a, b, method, freq, cluster, serial, weights, strata, population, per,
        covariate, sequential
    )
);

-- What ci_anova_effect keeps of a row: in a plain call, and in one with a special argument.
CREATE OR REPLACE TEMP MACRO _ci_anova_effect_row
    (special, x, factor, freq, cluster, serial, weights, strata, population, per, covariate) AS
        {'x': x, 'factor': factor},
    (special BIT, x, factor, freq, cluster, serial, weights, strata, population, per, covariate) AS {
        'x': x, 'factor': factor, 'freq': freq, 'cluster': cluster, 'serial': serial,
        'weights': weights, 'strata': strata, 'population': population, 'per': per,
        'covariate': covariate
    };

-- Where the size of a factor's effect on the mean lies.
--
-- With L the "noncentrality" of F and N the rows, `parameter` "eta2" is L / (L + N), the share of variance
-- explained, and "f2" is L / N. "exact" inverts the noncentral F (Steiger and Fouladi 1997). "bargmann"
-- (Bargmann 1958) is an approximation that is undefined for a small F. The default widens "exact" for skew,
-- heavy tails or unequal variances. An estimate outside its bounds gives way to the median-unbiased one.
CREATE OR REPLACE TEMP MACRO ci_anova_effect(
    x, factor, _options := 'by name', parameter := 'eta2', method := 'auto', confidence := 0.95,
    side := 'two-sided', adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL,
    cluster := NULL, serial := NULL, weights := NULL, strata := NULL, population := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'ci_anova_effect', parameter, method, confidence, least(side), adjust, family, against,
        margins, sequential, _ci_if_constant(_options)
    )::VARCHAR,
    list(_ci_anova_effect_row(
        _ci_any(freq, cluster, serial, weights, strata, population, per, covariate),
        _ci_number(x), factor, freq, cluster, serial, weights, strata, population, per, covariate
    ))
);

-- What ci_chi2_effect gathers from a group: in a plain call, and in one with a special argument.
CREATE OR REPLACE TEMP MACRO _ci_chi2_effect_summary
    (special, observed, expected, method, freq, cluster, serial, weights, strata, population, per, covariate) AS
        {'scored_cells': _ci_scored_cells(observed, expected)},
    (
        special BIT, observed, expected, method, freq, cluster, serial, weights, strata, population, per,
        covariate
    ) AS {
        'plain': CASE WHEN NOT _ci_given(_ci_any(freq, cluster, serial, weights, strata, population, per, covariate)) THEN {
            'scored_cells': CASE WHEN (method = 'auto') IS NOT false
                THEN _ci_scored_cells(observed, expected) END,
            'cells': CASE WHEN method IN ('exact', 'hofer') THEN _ci_cells(observed, expected) END
        } END,
        'rows': CASE WHEN _ci_given(_ci_any(freq, cluster, serial, weights, strata, population, per, covariate))
            THEN list({
                'x': observed, 'expected': expected, 'freq': freq, 'cluster': cluster, 'serial': serial,
                'weights': weights, 'strata': strata, 'population': population, 'per': per,
                'covariate': covariate
            }) END
    };

-- Where the distance of the observed shares from the expected ones lies.
--
-- Each row is a cell. `expected` is scaled to the observed total, so it may hold shares. `parameter` is the
-- "noncentrality" of chi-square, or "w2", which is that over the total count. "exact" inverts the noncentral
-- chi-square (Steiger and Fouladi 1997). "hofer" (Hofer 1960) is an approximation that is undefined for a
-- small chi-square. The default widens "exact" where counts have moved into cells that should be rare.
CREATE OR REPLACE TEMP MACRO ci_chi2_effect(
    observed, expected, _options := 'by name', ddof := 0, parameter := 'w2', method := NULL,
    confidence := 0.95, side := 'two-sided', adjust := NULL, family := NULL, against := NULL,
    margins := false, freq := NULL, cluster := NULL, serial := NULL, weights := NULL, strata := NULL,
    population := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'ci_chi2_effect', ddof, parameter, method, confidence, least(side), adjust, family, against,
        margins, sequential, _ci_if_constant(_options)
    )::VARCHAR,
    _ci_chi2_effect_summary(
        _ci_any(method, freq, cluster, serial, weights, strata, population, per, covariate),
        _ci_number(observed), _ci_number(expected), method, freq, cluster, serial, weights, strata,
        population, per, covariate
    )
);

-- Bound a factor's effect size, given the size, mean and standard deviation of each level.
CREATE OR REPLACE TEMP MACRO ci_anova_effect_from_levels(
    level, n, mean, std, _options := 'by name', parameter := 'eta2', confidence := 0.95,
    side := 'two-sided', method := 'exact', adjust := NULL, family := NULL
) AS _ci_interval(
    json_array(
        'ci_anova_effect_from_levels', parameter, confidence, least(side), method, adjust, family,
        _ci_if_constant(_options)
    )::VARCHAR,
    list({'factor': level, 'n': n::DOUBLE, 'mean': mean::DOUBLE, 'std': std::DOUBLE})
);

-- Bound the noncentrality of any F statistic, or an effect size, for which N is df1 + df2 + 1.
CREATE OR REPLACE TEMP MACRO ci_anova_effect_from_stats(
    f, df1, df2, _options := 'by name', parameter := 'eta2', confidence := 0.95, side := 'two-sided',
    method := 'exact', adjust := NULL, family := NULL
) AS _ci_interval(
    json_array(
        'ci_anova_effect_from_stats', parameter, confidence, least(side), method, adjust, family,
        _ci_if_constant(_options)
    )::VARCHAR,
    {'f': f::DOUBLE, 'df1': df1::DOUBLE, 'df2': df2::DOUBLE}
);

-- Bound the noncentrality of any chi-square statistic, or w2, given its df and the total count n.
CREATE OR REPLACE TEMP MACRO ci_chi2_effect_from_stats(
    chi2, df, n, _options := 'by name', parameter := 'w2', confidence := 0.95, side := 'two-sided',
    method := 'exact', adjust := NULL, family := NULL
) AS _ci_interval(
    json_array(
        'ci_chi2_effect_from_stats', parameter, confidence, least(side), method, adjust, family,
        _ci_if_constant(_options)
    )::VARCHAR,
    {'chi2': chi2::DOUBLE, 'df': df::DOUBLE, 'n': n::DOUBLE}
);

-- Bound Cohen's d, given each sample's size, mean and standard deviation.
CREATE OR REPLACE TEMP MACRO ci_cohens_d_from_stats(
    n_a, mean_a, std_a, n_b, mean_b, std_b, _options := 'by name', confidence := 0.95,
    side := 'two-sided', method := 'exact', adjust := NULL, family := NULL
) AS _ci_interval(
    json_array(
        'ci_cohens_d_from_stats', confidence, least(side), method, adjust, family,
        _ci_if_constant(_options)
    )::VARCHAR,
    {
        'n_a': n_a::DOUBLE, 'mean_a': mean_a::DOUBLE, 'std_a': std_a::DOUBLE, 'n_b': n_b::DOUBLE,
        'mean_b': mean_b::DOUBLE, 'std_b': std_b::DOUBLE
    }
);

-- Bound a one-sample effect size, given the sample's size, mean and standard deviation.
CREATE OR REPLACE TEMP MACRO ci_effect_size_from_stats(
    n, mean, std, _options := 'by name', mu := 0.0, parameter := 'd', confidence := 0.95,
    side := 'two-sided', method := 'exact', adjust := NULL, family := NULL
) AS _ci_interval(
    json_array(
        'ci_effect_size_from_stats', mu, parameter, confidence, least(side), method, adjust, family,
        _ci_if_constant(_options)
    )::VARCHAR,
    {'n': n::DOUBLE, 'mean': mean::DOUBLE, 'std': std::DOUBLE}
);

-- Bound the noncentrality of any t statistic, or with `squared` that of its square.
--
-- The result's n is df + 1.
CREATE OR REPLACE TEMP MACRO ci_t_noncentrality_from_stats(
    t, df, _options := 'by name', squared := false, confidence := 0.95, side := 'two-sided',
    method := 'exact', adjust := NULL, family := NULL
) AS _ci_interval(
    json_array(
        'ci_t_noncentrality_from_stats', squared, confidence, least(side), method, adjust, family,
        _ci_if_constant(_options)
    )::VARCHAR,
    {'t': t::DOUBLE, 'df': df::DOUBLE}
);
