-- Generated from the Python declarations by `python -m cisql._macros`. Edit those, not this file.

-- Where the mean of level a less that of level b lies.
--
-- "welch" allows unequal variances, and "pooled" assumes one. A known common `sigma` gives the z interval.
CREATE OR REPLACE TEMP MACRO ci_mean_diff(
    x, factor, a, b, sigma := NULL, confidence := 0.95, side := 'two-sided', method := 'welch',
    adjust := NULL, family := NULL
) AS _ci_interval(
    to_json({'function': 'mean_diff', 'a': a, 'b': b, 'sigma': sigma, 'confidence': confidence, 'side': side,
        'method': method, 'adjust': adjust, 'family': family})::VARCHAR,
    {
        'moments': {
            'a': _ci_moments(+(CASE WHEN factor = a AND _ci_number(x) <> 'NaN' THEN _ci_number(x) END)),
            'b': _ci_moments(+(CASE WHEN factor = b AND _ci_number(x) <> 'NaN' THEN _ci_number(x) END))
        }
    }
);

-- Where the mean of level a over that of level b lies.
--
-- "welch" and "pooled" use Fieller's theorem. If b's mean may be 0, the set is the whole line (`unbounded`),
-- or all but the hole from gap_lower to gap_upper (`gap`). "exponential" is exact for exponential data.
CREATE OR REPLACE TEMP MACRO ci_mean_ratio(
    x, factor, a, b, sigma := NULL, confidence := 0.95, side := 'two-sided', method := 'welch',
    adjust := NULL, family := NULL
) AS _ci_gapped(
    to_json({'function': 'mean_ratio', 'a': a, 'b': b, 'sigma': sigma, 'confidence': confidence,
        'side': side, 'method': method, 'adjust': adjust, 'family': family})::VARCHAR,
    {
        'moments': CASE WHEN method IN ('welch', 'pooled')
            THEN {
                'a': _ci_moments(+(CASE WHEN factor = a AND _ci_number(x) <> 'NaN' THEN _ci_number(x) END)),
                'b': _ci_moments(+(CASE WHEN factor = b AND _ci_number(x) <> 'NaN' THEN _ci_number(x) END))
            } END,
        'waiting_times': CASE WHEN method IN ('exponential')
            THEN {
                'a': _ci_sums(
                    +(CASE WHEN factor = a AND _ci_number(x) <> 'NaN' THEN CASE WHEN (0 <= _ci_number(x)) THEN _ci_number(x) ELSE (-1e+200 - abs(_ci_number(x))) END END)
                ),
                'b': _ci_sums(
                    +(CASE WHEN factor = b AND _ci_number(x) <> 'NaN' THEN CASE WHEN (0 <= _ci_number(x)) THEN _ci_number(x) ELSE (-1e+200 - abs(_ci_number(x))) END END)
                )
            } END
    }
);

-- Where the variance of level a over that of level b lies.
--
-- It is exact for normal data, and unreliable for any other shape. `mu_a` and `mu_b` are known means.
CREATE OR REPLACE TEMP MACRO ci_variance_ratio(
    x, factor, a, b, mu_a := NULL, mu_b := NULL, confidence := 0.95, side := 'two-sided', method := 'f',
    adjust := NULL, family := NULL
) AS _ci_interval(
    to_json({'function': 'variance_ratio', 'a': a, 'b': b, 'mu_a': mu_a, 'mu_b': mu_b,
        'confidence': confidence, 'side': side, 'method': method, 'adjust': adjust, 'family': family})::VARCHAR,
    {
        'moments': {
            'a': _ci_moments(+(CASE WHEN factor = a AND _ci_number(x) <> 'NaN' THEN _ci_number(x) END)),
            'b': _ci_moments(+(CASE WHEN factor = b AND _ci_number(x) <> 'NaN' THEN _ci_number(x) END))
        }
    }
);

-- Where the standard deviation of level a over that of level b lies.
--
-- The bounds are the square roots of those of `variance_ratio`.
CREATE OR REPLACE TEMP MACRO ci_std_ratio(
    x, factor, a, b, mu_a := NULL, mu_b := NULL, confidence := 0.95, side := 'two-sided', method := 'f',
    adjust := NULL, family := NULL
) AS _ci_interval(
    to_json({'function': 'std_ratio', 'a': a, 'b': b, 'mu_a': mu_a, 'mu_b': mu_b, 'confidence': confidence,
        'side': side, 'method': method, 'adjust': adjust, 'family': family})::VARCHAR,
    {
        'moments': {
            'a': _ci_moments(+(CASE WHEN factor = a AND _ci_number(x) <> 'NaN' THEN _ci_number(x) END)),
            'b': _ci_moments(+(CASE WHEN factor = b AND _ci_number(x) <> 'NaN' THEN _ci_number(x) END))
        }
    }
);

-- Where the proportion of level a less that of level b lies.
--
-- `x` is as in `proportion`. "newcombe" stays sound at a count of zero; "wald" does not.
CREATE OR REPLACE TEMP MACRO ci_proportion_diff(
    x, factor, a, b, trials := NULL, confidence := 0.95, side := 'two-sided', method := 'newcombe',
    adjust := NULL, family := NULL
) AS _ci_interval(
    to_json({'function': 'proportion_diff', 'a': a, 'b': b, 'confidence': confidence, 'side': side,
        'method': method, 'adjust': adjust, 'family': family,
        'trials': nullif(_ci_given(trials), false)})::VARCHAR,
    {
        'outcomes': CASE WHEN NOT (_ci_given(trials))
            THEN {
                'a': _ci_sums(
                    +(CASE WHEN factor = a AND _ci_number(x) <> 'NaN' THEN CASE WHEN ((_ci_number(x) * _ci_number(x)) = _ci_number(x)) THEN _ci_number(x) ELSE (-1e+200 - abs(_ci_number(x))) END END)
                ),
                'b': _ci_sums(
                    +(CASE WHEN factor = b AND _ci_number(x) <> 'NaN' THEN CASE WHEN ((_ci_number(x) * _ci_number(x)) = _ci_number(x)) THEN _ci_number(x) ELSE (-1e+200 - abs(_ci_number(x))) END END)
                )
            } END,
        'successes': CASE WHEN (_ci_given(trials))
            THEN {
                'a': _ci_sums(
                    +(CASE WHEN factor = a AND _ci_number(x) <> 'NaN' AND _ci_number(trials) <> 'NaN' THEN CASE WHEN (((0 <= _ci_number(x)) AND (_ci_number(x) = floor(_ci_number(x)))) AND (((0 <= _ci_number(trials)) AND (_ci_number(trials) = floor(_ci_number(trials)))) AND (_ci_number(x) <= _ci_number(trials)))) THEN _ci_number(x) ELSE (-1e+200 - abs(_ci_number(x))) END END),
                    +(CASE WHEN factor = a AND _ci_number(x) <> 'NaN' AND _ci_number(trials) <> 'NaN' THEN _ci_number(trials) END)
                ),
                'b': _ci_sums(
                    +(CASE WHEN factor = b AND _ci_number(x) <> 'NaN' AND _ci_number(trials) <> 'NaN' THEN CASE WHEN (((0 <= _ci_number(x)) AND (_ci_number(x) = floor(_ci_number(x)))) AND (((0 <= _ci_number(trials)) AND (_ci_number(trials) = floor(_ci_number(trials)))) AND (_ci_number(x) <= _ci_number(trials)))) THEN _ci_number(x) ELSE (-1e+200 - abs(_ci_number(x))) END END),
                    +(CASE WHEN factor = b AND _ci_number(x) <> 'NaN' AND _ci_number(trials) <> 'NaN' THEN _ci_number(trials) END)
                )
            } END
    }
);

-- Where the proportion of level a over that of level b lies.
--
-- `x` is as in `proportion`. "score" (Koopman) stays sound at a count of zero. There "log" (Katz) is
-- undefined, and gives the score interval with the note `fallback`.
CREATE OR REPLACE TEMP MACRO ci_proportion_ratio(
    x, factor, a, b, trials := NULL, confidence := 0.95, side := 'two-sided', method := 'score',
    adjust := NULL, family := NULL
) AS _ci_interval(
    to_json({'function': 'proportion_ratio', 'a': a, 'b': b, 'confidence': confidence, 'side': side,
        'method': method, 'adjust': adjust, 'family': family,
        'trials': nullif(_ci_given(trials), false)})::VARCHAR,
    {
        'outcomes': CASE WHEN NOT (_ci_given(trials))
            THEN {
                'a': _ci_sums(
                    +(CASE WHEN factor = a AND _ci_number(x) <> 'NaN' THEN CASE WHEN ((_ci_number(x) * _ci_number(x)) = _ci_number(x)) THEN _ci_number(x) ELSE (-1e+200 - abs(_ci_number(x))) END END)
                ),
                'b': _ci_sums(
                    +(CASE WHEN factor = b AND _ci_number(x) <> 'NaN' THEN CASE WHEN ((_ci_number(x) * _ci_number(x)) = _ci_number(x)) THEN _ci_number(x) ELSE (-1e+200 - abs(_ci_number(x))) END END)
                )
            } END,
        'successes': CASE WHEN (_ci_given(trials))
            THEN {
                'a': _ci_sums(
                    +(CASE WHEN factor = a AND _ci_number(x) <> 'NaN' AND _ci_number(trials) <> 'NaN' THEN CASE WHEN (((0 <= _ci_number(x)) AND (_ci_number(x) = floor(_ci_number(x)))) AND (((0 <= _ci_number(trials)) AND (_ci_number(trials) = floor(_ci_number(trials)))) AND (_ci_number(x) <= _ci_number(trials)))) THEN _ci_number(x) ELSE (-1e+200 - abs(_ci_number(x))) END END),
                    +(CASE WHEN factor = a AND _ci_number(x) <> 'NaN' AND _ci_number(trials) <> 'NaN' THEN _ci_number(trials) END)
                ),
                'b': _ci_sums(
                    +(CASE WHEN factor = b AND _ci_number(x) <> 'NaN' AND _ci_number(trials) <> 'NaN' THEN CASE WHEN (((0 <= _ci_number(x)) AND (_ci_number(x) = floor(_ci_number(x)))) AND (((0 <= _ci_number(trials)) AND (_ci_number(trials) = floor(_ci_number(trials)))) AND (_ci_number(x) <= _ci_number(trials)))) THEN _ci_number(x) ELSE (-1e+200 - abs(_ci_number(x))) END END),
                    +(CASE WHEN factor = b AND _ci_number(x) <> 'NaN' AND _ci_number(trials) <> 'NaN' THEN _ci_number(trials) END)
                )
            } END
    }
);

-- Where the mean of x - y lies, for two measurements on the same rows.
CREATE OR REPLACE TEMP MACRO ci_paired_diff(
    x, y, confidence := 0.95, side := 'two-sided', method := 't', adjust := NULL, family := NULL
) AS _ci_interval(
    to_json({'function': 'paired_diff', 'confidence': confidence, 'side': side, 'method': method,
        'adjust': adjust, 'family': family})::VARCHAR,
    {
        'differences': _ci_moments(
            +(CASE WHEN _ci_number(x) <> 'NaN' AND _ci_number(y) <> 'NaN' THEN (_ci_number(x) - _ci_number(y)) END)
        )
    }
);

-- Where the mean of x over the mean of y lies, for two measurements on the same rows.
--
-- This is the interval for a ratio metric, such as revenue per visit with one row for each user. If y's
-- mean may be 0, the set is the whole line (`unbounded`), or all but a hole (`gap`).
CREATE OR REPLACE TEMP MACRO ci_paired_ratio(
    x, y, confidence := 0.95, side := 'two-sided', method := 'fieller', adjust := NULL, family := NULL
) AS _ci_gapped(
    to_json({'function': 'paired_ratio', 'confidence': confidence, 'side': side, 'method': method,
        'adjust': adjust, 'family': family})::VARCHAR,
    {
        'paired': _ci_paired(
            +(CASE WHEN _ci_number(x) <> 'NaN' AND _ci_number(y) <> 'NaN' THEN _ci_number(x) END),
            +(CASE WHEN _ci_number(x) <> 'NaN' AND _ci_number(y) <> 'NaN' THEN _ci_number(y) END)
        )
    }
);

-- Where the variance of x over that of y lies, for two measurements on the same rows.
--
-- It is exact for bivariate normal data, whatever the correlation.
CREATE OR REPLACE TEMP MACRO ci_paired_variance_ratio(
    x, y, confidence := 0.95, side := 'two-sided', method := 'pitman_morgan', adjust := NULL, family := NULL
) AS _ci_interval(
    to_json({'function': 'paired_variance_ratio', 'confidence': confidence, 'side': side, 'method': method,
        'adjust': adjust, 'family': family})::VARCHAR,
    {
        'paired': _ci_paired(
            +(CASE WHEN _ci_number(x) <> 'NaN' AND _ci_number(y) <> 'NaN' THEN _ci_number(x) END),
            +(CASE WHEN _ci_number(x) <> 'NaN' AND _ci_number(y) <> 'NaN' THEN _ci_number(y) END)
        )
    }
);

-- Where Pearson's correlation of x and y lies.
--
-- Both methods assume bivariate normal data. "hotelling" corrects the bias of Fisher's z, which evens out
-- the two tails.
CREATE OR REPLACE TEMP MACRO ci_correlation(
    x, y, confidence := 0.95, side := 'two-sided', method := 'fisher', adjust := NULL, family := NULL
) AS _ci_interval(
    to_json({'function': 'correlation', 'confidence': confidence, 'side': side, 'method': method,
        'adjust': adjust, 'family': family})::VARCHAR,
    {
        'paired': _ci_paired(
            +(CASE WHEN _ci_number(x) <> 'NaN' AND _ci_number(y) <> 'NaN' THEN _ci_number(x) END),
            +(CASE WHEN _ci_number(x) <> 'NaN' AND _ci_number(y) <> 'NaN' THEN _ci_number(y) END)
        )
    }
);

-- Bound the difference of two means, given each sample's size, mean and standard deviation.
CREATE OR REPLACE TEMP MACRO ci_mean_diff_from_stats(
    n_a, mean_a, std_a, n_b, mean_b, std_b, sigma := NULL, confidence := 0.95, side := 'two-sided',
    method := 'welch', adjust := NULL, family := NULL
) AS _ci_interval(
    to_json({'function': 'mean_diff_from_stats', 'sigma': sigma, 'confidence': confidence, 'side': side,
        'method': method, 'adjust': adjust, 'family': family})::VARCHAR,
    {
        'n_a': n_a::DOUBLE,
        'mean_a': mean_a::DOUBLE,
        'std_a': std_a::DOUBLE,
        'n_b': n_b::DOUBLE,
        'mean_b': mean_b::DOUBLE,
        'std_b': std_b::DOUBLE
    }
);

-- Bound the ratio of two variances, given each sample's size, mean and standard deviation.
CREATE OR REPLACE TEMP MACRO ci_variance_ratio_from_stats(
    n_a, mean_a, std_a, n_b, mean_b, std_b, mu_a := NULL, mu_b := NULL, confidence := 0.95,
    side := 'two-sided', method := 'f', adjust := NULL, family := NULL
) AS _ci_interval(
    to_json({'function': 'variance_ratio_from_stats', 'mu_a': mu_a, 'mu_b': mu_b, 'confidence': confidence,
        'side': side, 'method': method, 'adjust': adjust, 'family': family})::VARCHAR,
    {
        'n_a': n_a::DOUBLE,
        'mean_a': mean_a::DOUBLE,
        'std_a': std_a::DOUBLE,
        'n_b': n_b::DOUBLE,
        'mean_b': mean_b::DOUBLE,
        'std_b': std_b::DOUBLE
    }
);

-- Bound the ratio of two means, given each sample's size, mean and standard deviation.
CREATE OR REPLACE TEMP MACRO ci_mean_ratio_from_stats(
    n_a, mean_a, std_a, n_b, mean_b, std_b, sigma := NULL, confidence := 0.95, side := 'two-sided',
    method := 'welch', adjust := NULL, family := NULL
) AS _ci_gapped(
    to_json({'function': 'mean_ratio_from_stats', 'sigma': sigma, 'confidence': confidence, 'side': side,
        'method': method, 'adjust': adjust, 'family': family})::VARCHAR,
    {
        'n_a': n_a::DOUBLE,
        'mean_a': mean_a::DOUBLE,
        'std_a': std_a::DOUBLE,
        'n_b': n_b::DOUBLE,
        'mean_b': mean_b::DOUBLE,
        'std_b': std_b::DOUBLE
    }
);

-- Bound the ratio of two standard deviations, given each sample's size, mean and standard deviation.
CREATE OR REPLACE TEMP MACRO ci_std_ratio_from_stats(
    n_a, mean_a, std_a, n_b, mean_b, std_b, mu_a := NULL, mu_b := NULL, confidence := 0.95,
    side := 'two-sided', method := 'f', adjust := NULL, family := NULL
) AS _ci_interval(
    to_json({'function': 'std_ratio_from_stats', 'mu_a': mu_a, 'mu_b': mu_b, 'confidence': confidence,
        'side': side, 'method': method, 'adjust': adjust, 'family': family})::VARCHAR,
    {
        'n_a': n_a::DOUBLE,
        'mean_a': mean_a::DOUBLE,
        'std_a': std_a::DOUBLE,
        'n_b': n_b::DOUBLE,
        'mean_b': mean_b::DOUBLE,
        'std_b': std_b::DOUBLE
    }
);

-- Bound a mean difference, given the number, mean and standard deviation of the differences.
CREATE OR REPLACE TEMP MACRO ci_paired_diff_from_stats(
    n, mean, std, confidence := 0.95, side := 'two-sided', method := 't', adjust := NULL, family := NULL
) AS _ci_interval(
    to_json({'function': 'paired_diff_from_stats', 'confidence': confidence, 'side': side, 'method': method,
        'adjust': adjust, 'family': family})::VARCHAR,
    {'n': n::DOUBLE, 'mean': mean::DOUBLE, 'std': std::DOUBLE}
);

-- Bound a ratio of paired means, given the number of pairs, their moments and their correlation r.
CREATE OR REPLACE TEMP MACRO ci_paired_ratio_from_stats(
    n, mean_x, std_x, mean_y, std_y, r, confidence := 0.95, side := 'two-sided', method := 'fieller',
    adjust := NULL, family := NULL
) AS _ci_gapped(
    to_json({'function': 'paired_ratio_from_stats', 'confidence': confidence, 'side': side, 'method': method,
        'adjust': adjust, 'family': family})::VARCHAR,
    {
        'n': n::DOUBLE,
        'mean_x': mean_x::DOUBLE,
        'std_x': std_x::DOUBLE,
        'mean_y': mean_y::DOUBLE,
        'std_y': std_y::DOUBLE,
        'r': r::DOUBLE
    }
);

-- Bound a ratio of paired variances, given the number of pairs, both stds and their correlation r.
CREATE OR REPLACE TEMP MACRO ci_paired_variance_ratio_from_stats(
    n, std_x, std_y, r, confidence := 0.95, side := 'two-sided', method := 'pitman_morgan', adjust := NULL,
    family := NULL
) AS _ci_interval(
    to_json({'function': 'paired_variance_ratio_from_stats', 'confidence': confidence, 'side': side,
        'method': method, 'adjust': adjust, 'family': family})::VARCHAR,
    {'n': n::DOUBLE, 'std_x': std_x::DOUBLE, 'std_y': std_y::DOUBLE, 'r': r::DOUBLE}
);

-- Bound a correlation, given the number of pairs and the sample's correlation r.
CREATE OR REPLACE TEMP MACRO ci_correlation_from_stats(
    n, r, confidence := 0.95, side := 'two-sided', method := 'fisher', adjust := NULL, family := NULL
) AS _ci_interval(
    to_json({'function': 'correlation_from_stats', 'confidence': confidence, 'side': side, 'method': method,
        'adjust': adjust, 'family': family})::VARCHAR,
    {'n': n::DOUBLE, 'r': r::DOUBLE}
);

-- Bound the difference of two proportions, given each one's successes and trials.
CREATE OR REPLACE TEMP MACRO ci_proportion_diff_from_stats(
    successes_a, trials_a, successes_b, trials_b, confidence := 0.95, side := 'two-sided',
    method := 'newcombe', adjust := NULL, family := NULL
) AS _ci_interval(
    to_json({'function': 'proportion_diff_from_stats', 'confidence': confidence, 'side': side,
        'method': method, 'adjust': adjust, 'family': family})::VARCHAR,
    {
        'successes_a': successes_a::DOUBLE,
        'trials_a': trials_a::DOUBLE,
        'successes_b': successes_b::DOUBLE,
        'trials_b': trials_b::DOUBLE
    }
);

-- Bound the ratio of two proportions, given each one's successes and trials.
CREATE OR REPLACE TEMP MACRO ci_proportion_ratio_from_stats(
    successes_a, trials_a, successes_b, trials_b, confidence := 0.95, side := 'two-sided',
    method := 'score', adjust := NULL, family := NULL
) AS _ci_interval(
    to_json({'function': 'proportion_ratio_from_stats', 'confidence': confidence, 'side': side,
        'method': method, 'adjust': adjust, 'family': family})::VARCHAR,
    {
        'successes_a': successes_a::DOUBLE,
        'trials_a': trials_a::DOUBLE,
        'successes_b': successes_b::DOUBLE,
        'trials_b': trials_b::DOUBLE
    }
);
