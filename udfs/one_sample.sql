-- Generated from the Python declarations by `python -m cisql._macros`. Edit those, not this file.

-- Where the population's mean lies.
--
-- "t" assumes roughly normal data or a large sample; with a known `sigma` it is the z interval.
-- "exponential" and "lognormal" (Land) are exact under those models. "lognormal_mover" and "sqrt" are
-- close approximations. "lognormal_plugin" and "sqrt_plugin" ignore the error in the variance, and
-- under-cover.
CREATE OR REPLACE TEMP MACRO ci_mean(
    x, sigma := NULL, confidence := 0.95, side := 'two-sided', method := 't', adjust := NULL, family := NULL
) AS _ci_interval(
    to_json({'function': 'mean', 'sigma': sigma, 'confidence': confidence, 'side': side, 'method': method,
        'adjust': adjust, 'family': family})::VARCHAR,
    {
        'moments': CASE WHEN method IN ('t')
            THEN _ci_moments(+(CASE WHEN _ci_number(x) <> 'NaN' THEN _ci_number(x) END)) END,
        'waiting_times': CASE WHEN method IN ('exponential')
            THEN _ci_sums(
                +(CASE WHEN _ci_number(x) <> 'NaN' THEN CASE WHEN (0 <= _ci_number(x)) THEN _ci_number(x) ELSE (-1e+200 - abs(_ci_number(x))) END END)
            ) END,
        'log_moments': CASE WHEN method IN ('lognormal', 'lognormal_mover', 'lognormal_plugin')
            THEN _ci_moments(
                +(CASE WHEN _ci_number(x) <> 'NaN' THEN CASE WHEN (0 < _ci_number(x)) THEN ln(_ci_number(x)) ELSE (-1e+200 - abs(_ci_number(x))) END END)
            ) END,
        'root_moments': CASE WHEN method IN ('sqrt', 'sqrt_plugin')
            THEN _ci_moments(
                +(CASE WHEN _ci_number(x) <> 'NaN' THEN CASE WHEN (0 <= _ci_number(x)) THEN sqrt(_ci_number(x)) ELSE (-1e+200 - abs(_ci_number(x))) END END)
            ) END
    }
);

-- Where the population's variance lies.
--
-- "chi2" is exact for normal data, about `mu` if that is known, and unreliable for any other shape.
-- "bonett" allows for heavier or lighter tails, and needs five values.
CREATE OR REPLACE TEMP MACRO ci_variance(
    x, mu := NULL, confidence := 0.95, side := 'two-sided', method := 'chi2', adjust := NULL, family := NULL
) AS _ci_interval(
    to_json({'function': 'variance', 'mu': mu, 'confidence': confidence, 'side': side, 'method': method,
        'adjust': adjust, 'family': family})::VARCHAR,
    {
        'moments': CASE WHEN method IN ('chi2')
            THEN _ci_moments(+(CASE WHEN _ci_number(x) <> 'NaN' THEN _ci_number(x) END)) END,
        'sample': CASE WHEN method IN ('bonett')
            THEN list(_ci_number(x)) END
    }
);

-- Where the population's standard deviation lies.
--
-- The bounds are the square roots of those of `variance`, with the same methods: "chi2" and "bonett".
CREATE OR REPLACE TEMP MACRO ci_std(
    x, mu := NULL, confidence := 0.95, side := 'two-sided', method := 'chi2', adjust := NULL, family := NULL
) AS _ci_interval(
    to_json({'function': 'std', 'mu': mu, 'confidence': confidence, 'side': side, 'method': method,
        'adjust': adjust, 'family': family})::VARCHAR,
    {
        'moments': CASE WHEN method IN ('chi2')
            THEN _ci_moments(+(CASE WHEN _ci_number(x) <> 'NaN' THEN _ci_number(x) END)) END,
        'sample': CASE WHEN method IN ('bonett')
            THEN list(_ci_number(x)) END
    }
);

-- Where the chance of a success lies.
--
-- `x` holds 0/1 or booleans, or counts of successes if `trials` names a column. "wilson", "agresti_coull"
-- and "jeffreys" cover close to the level, "clopper_pearson" never below it, and "wald" often well below.
-- "jeffreys" takes any beta `prior`.
CREATE OR REPLACE TEMP MACRO ci_proportion(
    x, trials := NULL, prior := NULL, confidence := 0.95, side := 'two-sided', method := 'wilson',
    adjust := NULL, family := NULL
) AS _ci_interval(
    to_json({'function': 'proportion', 'prior': prior, 'confidence': confidence, 'side': side,
        'method': method, 'adjust': adjust, 'family': family,
        'trials': nullif(_ci_given(trials), false)})::VARCHAR,
    {
        'outcomes': CASE WHEN NOT (_ci_given(trials))
            THEN _ci_sums(
                +(CASE WHEN _ci_number(x) <> 'NaN' THEN CASE WHEN ((_ci_number(x) * _ci_number(x)) = _ci_number(x)) THEN _ci_number(x) ELSE (-1e+200 - abs(_ci_number(x))) END END)
            ) END,
        'successes': CASE WHEN (_ci_given(trials))
            THEN _ci_sums(
                +(CASE WHEN _ci_number(x) <> 'NaN' AND _ci_number(trials) <> 'NaN' THEN CASE WHEN (((0 <= _ci_number(x)) AND (_ci_number(x) = floor(_ci_number(x)))) AND (((0 <= _ci_number(trials)) AND (_ci_number(trials) = floor(_ci_number(trials)))) AND (_ci_number(x) <= _ci_number(trials)))) THEN _ci_number(x) ELSE (-1e+200 - abs(_ci_number(x))) END END),
                +(CASE WHEN _ci_number(x) <> 'NaN' AND _ci_number(trials) <> 'NaN' THEN _ci_number(trials) END)
            ) END
    }
);

-- Where the Poisson rate of events lies.
--
-- `x` holds counts. The rate is per unit of the column `exposure`, or per row without it.
CREATE OR REPLACE TEMP MACRO ci_rate(
    x, exposure := NULL, confidence := 0.95, side := 'two-sided', method := 'exact', adjust := NULL,
    family := NULL
) AS _ci_interval(
    to_json({'function': 'rate', 'confidence': confidence, 'side': side, 'method': method, 'adjust': adjust,
        'family': family, 'exposure': nullif(_ci_given(exposure), false)})::VARCHAR,
    {
        'events': CASE WHEN NOT (_ci_given(exposure))
            THEN _ci_sums(
                +(CASE WHEN _ci_number(x) <> 'NaN' THEN CASE WHEN ((0 <= _ci_number(x)) AND (_ci_number(x) = floor(_ci_number(x)))) THEN _ci_number(x) ELSE (-1e+200 - abs(_ci_number(x))) END END)
            ) END,
        'exposed': CASE WHEN (_ci_given(exposure))
            THEN _ci_sums(
                +(CASE WHEN _ci_number(x) <> 'NaN' AND _ci_number(exposure) <> 'NaN' THEN CASE WHEN ((0 <= _ci_number(x)) AND (_ci_number(x) = floor(_ci_number(x)))) THEN _ci_number(x) ELSE (-1e+200 - abs(_ci_number(x))) END END),
                +(CASE WHEN _ci_number(x) <> 'NaN' AND _ci_number(exposure) <> 'NaN' THEN CASE WHEN (0 <= _ci_number(exposure)) THEN _ci_number(exposure) ELSE (-1e+200 - abs(_ci_number(exposure))) END END)
            ) END
    }
);

-- Where the population's q-quantile lies.
--
-- "rank" (equal tails) and "shortest" hold for any distribution, and report the level that they really
-- reach. An end that the sample is too small for is infinite. "normal" is exact for normal data.
CREATE OR REPLACE TEMP MACRO ci_quantile(
    x, q := 0.5, confidence := 0.95, side := 'two-sided', method := 'rank', adjust := NULL, family := NULL
) AS _ci_interval(
    to_json({'function': 'quantile', 'q': q, 'confidence': confidence, 'side': side, 'method': method,
        'adjust': adjust, 'family': family})::VARCHAR,
    {
        'sample': CASE WHEN method IN ('rank', 'shortest')
            THEN list(_ci_number(x)) END,
        'moments': CASE WHEN method IN ('normal')
            THEN _ci_moments(+(CASE WHEN _ci_number(x) <> 'NaN' THEN _ci_number(x) END)) END
    }
);

-- Where the population's median lies.
--
-- This is `quantile` with q=0.5, and has its methods: "rank", "shortest" and "normal".
CREATE OR REPLACE TEMP MACRO ci_median(
    x, confidence := 0.95, side := 'two-sided', method := 'rank', adjust := NULL, family := NULL
) AS _ci_interval(
    to_json({'function': 'median', 'confidence': confidence, 'side': side, 'method': method,
        'adjust': adjust, 'family': family})::VARCHAR,
    {
        'sample': CASE WHEN method IN ('rank', 'shortest')
            THEN list(_ci_number(x)) END,
        'moments': CASE WHEN method IN ('normal')
            THEN _ci_moments(+(CASE WHEN _ci_number(x) <> 'NaN' THEN _ci_number(x) END)) END
    }
);

-- Bound a proportion, given the number of successes and of trials.
CREATE OR REPLACE TEMP MACRO ci_proportion_from_stats(
    successes, trials, prior := NULL, confidence := 0.95, side := 'two-sided', method := 'wilson',
    adjust := NULL, family := NULL
) AS _ci_interval(
    to_json({'function': 'proportion_from_stats', 'prior': prior, 'confidence': confidence, 'side': side,
        'method': method, 'adjust': adjust, 'family': family})::VARCHAR,
    {'successes': successes::DOUBLE, 'trials': trials::DOUBLE}
);

-- Bound a Poisson rate, given a count of events and the exposure. Each count is one observation.
CREATE OR REPLACE TEMP MACRO ci_rate_from_stats(
    events, exposure := 1.0, confidence := 0.95, side := 'two-sided', method := 'exact', adjust := NULL,
    family := NULL
) AS _ci_interval(
    to_json({'function': 'rate_from_stats', 'confidence': confidence, 'side': side, 'method': method,
        'adjust': adjust, 'family': family})::VARCHAR,
    {'events': events::DOUBLE, 'exposure': exposure::DOUBLE}
);

-- Bound a mean, given a sample's size, mean and standard deviation.
--
-- The lognormal methods take the mean and std of the logarithms, and the sqrt methods those of the square
-- roots. With `sigma`, or the method "exponential", std is not needed.
CREATE OR REPLACE TEMP MACRO ci_mean_from_stats(
    n, mean, std := NULL, sigma := NULL, confidence := 0.95, side := 'two-sided', method := 't',
    adjust := NULL, family := NULL
) AS _ci_interval(
    to_json({'function': 'mean_from_stats', 'sigma': sigma, 'confidence': confidence, 'side': side,
        'method': method, 'adjust': adjust, 'family': family})::VARCHAR,
    {'n': n::DOUBLE, 'mean': mean::DOUBLE, 'std': std::DOUBLE}
);

-- Bound a variance, given a sample's size, mean and standard deviation.
CREATE OR REPLACE TEMP MACRO ci_variance_from_stats(
    n, mean, std, mu := NULL, confidence := 0.95, side := 'two-sided', method := 'chi2', adjust := NULL,
    family := NULL
) AS _ci_interval(
    to_json({'function': 'variance_from_stats', 'mu': mu, 'confidence': confidence, 'side': side,
        'method': method, 'adjust': adjust, 'family': family})::VARCHAR,
    {'n': n::DOUBLE, 'mean': mean::DOUBLE, 'std': std::DOUBLE}
);

-- Bound a standard deviation, given a sample's size, mean and standard deviation.
CREATE OR REPLACE TEMP MACRO ci_std_from_stats(
    n, mean, std, mu := NULL, confidence := 0.95, side := 'two-sided', method := 'chi2', adjust := NULL,
    family := NULL
) AS _ci_interval(
    to_json({'function': 'std_from_stats', 'mu': mu, 'confidence': confidence, 'side': side,
        'method': method, 'adjust': adjust, 'family': family})::VARCHAR,
    {'n': n::DOUBLE, 'mean': mean::DOUBLE, 'std': std::DOUBLE}
);

-- Bound a quantile of a normal population, given a sample's size, mean and standard deviation.
CREATE OR REPLACE TEMP MACRO ci_quantile_from_stats(
    n, mean, std, q := 0.5, confidence := 0.95, side := 'two-sided', method := 'normal', adjust := NULL,
    family := NULL
) AS _ci_interval(
    to_json({'function': 'quantile_from_stats', 'q': q, 'confidence': confidence, 'side': side,
        'method': method, 'adjust': adjust, 'family': family})::VARCHAR,
    {'n': n::DOUBLE, 'mean': mean::DOUBLE, 'std': std::DOUBLE}
);

-- Bound the median of a normal population, given a sample's size, mean and standard deviation.
CREATE OR REPLACE TEMP MACRO ci_median_from_stats(
    n, mean, std, confidence := 0.95, side := 'two-sided', method := 'normal', adjust := NULL,
    family := NULL
) AS _ci_interval(
    to_json({'function': 'median_from_stats', 'confidence': confidence, 'side': side, 'method': method,
        'adjust': adjust, 'family': family})::VARCHAR,
    {'n': n::DOUBLE, 'mean': mean::DOUBLE, 'std': std::DOUBLE}
);
