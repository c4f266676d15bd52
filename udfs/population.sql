-- Generated from the Python declarations by `python -m cisql._macros`. Edit those, not this file.

-- Where the next value will fall.
--
-- "normal", "lognormal" and "exponential" are exact under those models. "boxcox" is normal after a
-- transform whose `power` is given, or fitted to each group. "nonparametric" holds for any distribution.
CREATE OR REPLACE TEMP MACRO ci_prediction(
    x, power := NULL, confidence := 0.95, side := 'two-sided', method := 'normal', adjust := NULL,
    family := NULL
) AS _ci_interval(
    to_json({'function': 'prediction', 'power': power, 'confidence': confidence, 'side': side,
        'method': method, 'adjust': adjust, 'family': family})::VARCHAR,
    {
        'moments': CASE WHEN method IN ('normal')
            THEN _ci_moments(+(CASE WHEN _ci_number(x) <> 'NaN' THEN _ci_number(x) END)) END,
        'log_moments': CASE WHEN method IN ('lognormal')
            THEN _ci_moments(
                +(CASE WHEN _ci_number(x) <> 'NaN' THEN CASE WHEN (0 < _ci_number(x)) THEN ln(_ci_number(x)) ELSE (-1e+200 - abs(_ci_number(x))) END END)
            ) END,
        'sample': CASE WHEN method IN ('boxcox') AND NOT (power IS NOT NULL) OR method IN ('nonparametric')
            THEN list(_ci_number(x)) END,
        'power_moments': CASE WHEN method IN ('boxcox') AND (power IS NOT NULL)
            THEN _ci_moments(
                +(CASE WHEN _ci_number(x) <> 'NaN' THEN CASE WHEN (0 < _ci_number(x)) THEN CASE WHEN (abs((power::DOUBLE + (_ci_number(x) - _ci_number(x)))) < 1e-08) THEN ln(_ci_number(x)) ELSE (pow(_ci_number(x), power::DOUBLE) / (power::DOUBLE + (_ci_number(x) - _ci_number(x)))) END ELSE (-1e+200 - abs(_ci_number(x))) END END)
            ) END,
        'waiting_times': CASE WHEN method IN ('exponential')
            THEN _ci_sums(
                +(CASE WHEN _ci_number(x) <> 'NaN' THEN CASE WHEN (0 <= _ci_number(x)) THEN _ci_number(x) ELSE (-1e+200 - abs(_ci_number(x))) END END)
            ) END
    }
);

-- Where at least the share `coverage` of the population lies.
--
-- "normal" uses the exact factor, and a known `mu` or `sigma` if given; "normal_approx" uses closed forms.
-- "lognormal" is "normal" on the logarithms, to which `mu` and `sigma` then refer. "boxcox" is normal
-- after a transform whose `power` is given, or fitted to each group. "exponential" takes a known mean
-- `mu`. "nonparametric" holds for any distribution, but needs many values: see `sample_size_tolerance`.
CREATE OR REPLACE TEMP MACRO ci_tolerance(
    x, coverage := 0.95, mu := NULL, sigma := NULL, power := NULL, confidence := 0.95, side := 'two-sided',
    method := 'normal', adjust := NULL, family := NULL
) AS _ci_interval(
    to_json({'function': 'tolerance', 'coverage': coverage, 'mu': mu, 'sigma': sigma, 'power': power,
        'confidence': confidence, 'side': side, 'method': method, 'adjust': adjust, 'family': family})::VARCHAR,
    {
        'moments': CASE WHEN method IN ('normal', 'normal_approx')
            THEN _ci_moments(+(CASE WHEN _ci_number(x) <> 'NaN' THEN _ci_number(x) END)) END,
        'log_moments': CASE WHEN method IN ('lognormal')
            THEN _ci_moments(
                +(CASE WHEN _ci_number(x) <> 'NaN' THEN CASE WHEN (0 < _ci_number(x)) THEN ln(_ci_number(x)) ELSE (-1e+200 - abs(_ci_number(x))) END END)
            ) END,
        'sample': CASE WHEN method IN ('boxcox') AND NOT (power IS NOT NULL) OR method IN ('nonparametric')
            THEN list(_ci_number(x)) END,
        'power_moments': CASE WHEN method IN ('boxcox') AND (power IS NOT NULL)
            THEN _ci_moments(
                +(CASE WHEN _ci_number(x) <> 'NaN' THEN CASE WHEN (0 < _ci_number(x)) THEN CASE WHEN (abs((power::DOUBLE + (_ci_number(x) - _ci_number(x)))) < 1e-08) THEN ln(_ci_number(x)) ELSE (pow(_ci_number(x), power::DOUBLE) / (power::DOUBLE + (_ci_number(x) - _ci_number(x)))) END ELSE (-1e+200 - abs(_ci_number(x))) END END)
            ) END,
        'waiting_times': CASE WHEN method IN ('exponential')
            THEN _ci_sums(
                +(CASE WHEN _ci_number(x) <> 'NaN' THEN CASE WHEN (0 <= _ci_number(x)) THEN _ci_number(x) ELSE (-1e+200 - abs(_ci_number(x))) END END)
            ) END
    }
);

-- Bound the next value, given a sample's size, mean and standard deviation.
--
-- "lognormal" takes the mean and std of the logarithms, and "boxcox" those of (x**power - 1) / power.
-- "exponential" needs no std.
CREATE OR REPLACE TEMP MACRO ci_prediction_from_stats(
    n, mean, std := NULL, power := NULL, confidence := 0.95, side := 'two-sided', method := 'normal',
    adjust := NULL, family := NULL
) AS _ci_interval(
    to_json({'function': 'prediction_from_stats', 'power': power, 'confidence': confidence, 'side': side,
        'method': method, 'adjust': adjust, 'family': family})::VARCHAR,
    {'n': n::DOUBLE, 'mean': mean::DOUBLE, 'std': std::DOUBLE}
);

-- Bound a share of the population, given a sample's size, mean and standard deviation.
--
-- "lognormal" takes the mean and std of the logarithms, and "boxcox" those of (x**power - 1) / power.
-- With `sigma`, or the method "exponential", std is not needed.
CREATE OR REPLACE TEMP MACRO ci_tolerance_from_stats(
    n, mean, std := NULL, coverage := 0.95, mu := NULL, sigma := NULL, power := NULL, confidence := 0.95,
    side := 'two-sided', method := 'normal', adjust := NULL, family := NULL
) AS _ci_interval(
    to_json({'function': 'tolerance_from_stats', 'coverage': coverage, 'mu': mu, 'sigma': sigma,
        'power': power, 'confidence': confidence, 'side': side, 'method': method, 'adjust': adjust,
        'family': family})::VARCHAR,
    {'n': n::DOUBLE, 'mean': mean::DOUBLE, 'std': std::DOUBLE}
);
