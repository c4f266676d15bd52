-- Generated from the Python declarations by `python -m cisql._macros`. Edit those, not this file.

-- Where the mean's distance from `mu`, in standard deviations, lies.
--
-- `parameter` is "d", its square "d2", or "noncentrality" (n * d2, that of t squared). "exact" inverts the
-- noncentral distribution. "bargmann" approximates the last two, and is undefined for a small t.
CREATE OR REPLACE TEMP MACRO ci_effect_size(
    x, mu := 0.0, parameter := 'd', confidence := 0.95, side := 'two-sided', method := 'exact',
    adjust := NULL, family := NULL
) AS _ci_interval(
    to_json({'function': 'effect_size', 'mu': mu, 'parameter': parameter, 'confidence': confidence,
        'side': side, 'method': method, 'adjust': adjust, 'family': family})::VARCHAR,
    {'moments': _ci_moments(+(CASE WHEN _ci_number(x) <> 'NaN' THEN _ci_number(x) END))}
);

-- Where the mean of level a less that of level b, in pooled standard deviations, lies.
CREATE OR REPLACE TEMP MACRO ci_cohens_d(
    x, factor, a, b, confidence := 0.95, side := 'two-sided', method := 'exact', adjust := NULL,
    family := NULL
) AS _ci_interval(
    to_json({'function': 'cohens_d', 'a': a, 'b': b, 'confidence': confidence, 'side': side,
        'method': method, 'adjust': adjust, 'family': family})::VARCHAR,
    {
        'moments': {
            'a': _ci_moments(+(CASE WHEN factor = a AND _ci_number(x) <> 'NaN' THEN _ci_number(x) END)),
            'b': _ci_moments(+(CASE WHEN factor = b AND _ci_number(x) <> 'NaN' THEN _ci_number(x) END))
        }
    }
);

-- Where the size of a factor's effect on the mean lies.
--
-- With L the "noncentrality" of F and N the rows, `parameter` "eta2" is L / (L + N), the share of variance
-- explained, and "f2" is L / N. "bargmann" is an approximation that is undefined for a small F.
CREATE OR REPLACE TEMP MACRO ci_anova_effect(
    x, factor, parameter := 'eta2', confidence := 0.95, side := 'two-sided', method := 'exact',
    adjust := NULL, family := NULL
) AS _ci_interval(
    to_json({'function': 'anova_effect', 'parameter': parameter, 'confidence': confidence, 'side': side,
        'method': method, 'adjust': adjust, 'family': family})::VARCHAR,
    {'levels': list({'x': _ci_number(x), 'factor': factor})}
);

-- Where the distance of the observed shares from the expected ones lies.
--
-- Each row is a cell. `expected` is scaled to the observed total, so it may hold shares. `parameter` is the
-- "noncentrality" of chi-square, or "w2", which is that over the total count. "hofer" is an approximation
-- that is undefined for a small chi-square.
CREATE OR REPLACE TEMP MACRO ci_chi2_effect(
    observed, expected, ddof := 0, parameter := 'w2', confidence := 0.95, side := 'two-sided',
    method := 'exact', adjust := NULL, family := NULL
) AS _ci_interval(
    to_json({'function': 'chi2_effect', 'ddof': ddof, 'parameter': parameter, 'confidence': confidence,
        'side': side, 'method': method, 'adjust': adjust, 'family': family})::VARCHAR,
    {
        'cells': _ci_sums(
            +(CASE WHEN _ci_number(observed) <> 'NaN' AND _ci_number(expected) <> 'NaN' THEN CASE WHEN (0 <= _ci_number(observed)) THEN _ci_number(observed) ELSE (-1e+200 - abs(_ci_number(observed))) END END),
            +(CASE WHEN _ci_number(observed) <> 'NaN' AND _ci_number(expected) <> 'NaN' THEN _ci_number(expected) END),
            +(CASE WHEN _ci_number(observed) <> 'NaN' AND _ci_number(expected) <> 'NaN' THEN CASE WHEN (0 < _ci_number(expected)) THEN (((_ci_number(observed) - _ci_number(expected)) * (_ci_number(observed) - _ci_number(expected))) / _ci_number(expected)) ELSE (-1e+200 - abs(_ci_number(expected))) END END)
        )
    }
);

-- Bound a one-sample effect size, given the sample's size, mean and standard deviation.
CREATE OR REPLACE TEMP MACRO ci_effect_size_from_stats(
    n, mean, std, mu := 0.0, parameter := 'd', confidence := 0.95, side := 'two-sided', method := 'exact',
    adjust := NULL, family := NULL
) AS _ci_interval(
    to_json({'function': 'effect_size_from_stats', 'mu': mu, 'parameter': parameter,
        'confidence': confidence, 'side': side, 'method': method, 'adjust': adjust, 'family': family})::VARCHAR,
    {'n': n::DOUBLE, 'mean': mean::DOUBLE, 'std': std::DOUBLE}
);

-- Bound the noncentrality of any t statistic, or with `squared` that of its square.
--
-- The result's n is df + 1.
CREATE OR REPLACE TEMP MACRO ci_t_noncentrality_from_stats(
    t, df, squared := false, confidence := 0.95, side := 'two-sided', method := 'exact', adjust := NULL,
    family := NULL
) AS _ci_interval(
    to_json({'function': 't_noncentrality_from_stats', 'squared': squared, 'confidence': confidence,
        'side': side, 'method': method, 'adjust': adjust, 'family': family})::VARCHAR,
    {'t': t::DOUBLE, 'df': df::DOUBLE}
);

-- Bound Cohen's d, given each sample's size, mean and standard deviation.
CREATE OR REPLACE TEMP MACRO ci_cohens_d_from_stats(
    n_a, mean_a, std_a, n_b, mean_b, std_b, confidence := 0.95, side := 'two-sided', method := 'exact',
    adjust := NULL, family := NULL
) AS _ci_interval(
    to_json({'function': 'cohens_d_from_stats', 'confidence': confidence, 'side': side, 'method': method,
        'adjust': adjust, 'family': family})::VARCHAR,
    {
        'n_a': n_a::DOUBLE,
        'mean_a': mean_a::DOUBLE,
        'std_a': std_a::DOUBLE,
        'n_b': n_b::DOUBLE,
        'mean_b': mean_b::DOUBLE,
        'std_b': std_b::DOUBLE
    }
);

-- Bound the noncentrality of any F statistic, or an effect size, for which N is df1 + df2 + 1.
CREATE OR REPLACE TEMP MACRO ci_anova_effect_from_stats(
    f, df1, df2, parameter := 'eta2', confidence := 0.95, side := 'two-sided', method := 'exact',
    adjust := NULL, family := NULL
) AS _ci_interval(
    to_json({'function': 'anova_effect_from_stats', 'parameter': parameter, 'confidence': confidence,
        'side': side, 'method': method, 'adjust': adjust, 'family': family})::VARCHAR,
    {'f': f::DOUBLE, 'df1': df1::DOUBLE, 'df2': df2::DOUBLE}
);

-- Bound a factor's effect size, given the size, mean and standard deviation of each level.
CREATE OR REPLACE TEMP MACRO ci_anova_effect_from_levels(
    level, n, mean, std, parameter := 'eta2', confidence := 0.95, side := 'two-sided', method := 'exact',
    adjust := NULL, family := NULL
) AS _ci_interval(
    to_json({'function': 'anova_effect_from_levels', 'parameter': parameter, 'confidence': confidence,
        'side': side, 'method': method, 'adjust': adjust, 'family': family})::VARCHAR,
    list({'factor': level, 'n': n::DOUBLE, 'mean': mean::DOUBLE, 'std': std::DOUBLE})
);

-- Bound the noncentrality of any chi-square statistic, or w2, given its df and the total count n.
CREATE OR REPLACE TEMP MACRO ci_chi2_effect_from_stats(
    chi2, df, n, parameter := 'w2', confidence := 0.95, side := 'two-sided', method := 'exact',
    adjust := NULL, family := NULL
) AS _ci_interval(
    to_json({'function': 'chi2_effect_from_stats', 'parameter': parameter, 'confidence': confidence,
        'side': side, 'method': method, 'adjust': adjust, 'family': family})::VARCHAR,
    {'chi2': chi2::DOUBLE, 'df': df::DOUBLE, 'n': n::DOUBLE}
);
