-- Generated from the Python declarations by `python -m cisql.sql._macros`. Edit those, not this file.

-- What ci_prediction gathers from a group: in a plain call, and in one with a special argument.
CREATE OR REPLACE TEMP MACRO _ci_prediction_summary
    (
        special, x, method, power, freq, cluster, serial, weights, strata, population, per, covariate,
        is_boolean
    ) AS {'sample': list(x)},
    (
        special BIT, x, method, power, freq, cluster, serial, weights, strata, population, per, covariate,
        is_boolean
    ) AS {
        'plain': CASE WHEN NOT _ci_given(_ci_any(freq, cluster, serial, weights, strata, population, per, covariate)) THEN {
            'sample': CASE WHEN (method IN ('auto', 'nonparametric', 'weibull')) IS NOT false
                OR method = 'boxcox' AND power IS NULL
                THEN list(x) END,
            'moments': CASE WHEN method = 'normal' THEN _ci_moments(x) END,
            'log_moments': CASE WHEN method = 'lognormal' THEN _ci_log_moments(x) END,
            'waiting_times': CASE WHEN method = 'exponential' THEN _ci_waiting_times(x, is_boolean) END,
            'cube_root_moments': CASE WHEN method = 'gamma' THEN _ci_cube_root_moments(x) END,
            'power_moments': CASE WHEN method = 'boxcox' AND power IS NOT NULL
                THEN _ci_power_moments(x, _ci_number(power)) END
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

-- Where the next value will fall, or `at_least` so many of the next `future` values.
--
-- The default takes the limits from the sorted values, and reaches past the extremes where a group is too
-- small for that. For one value between two limits at 95%, the normal limits hold, and it gives those.
--
-- "normal", "lognormal", "exponential" and "weibull" (Lawless 1975) are exact under those models. "gamma" is
-- normal on the cube roots, and "boxcox" after a transform whose `power` is given, or fitted to each group.
-- "nonparametric" holds for any distribution. With `cluster`, the value is from a new batch: "normal"
-- becomes "satterthwaite", and "nonparametric" leaves each batch out in turn to set its limits.
--
-- With `cluster`, `method` is "auto" (or name "normal", "satterthwaite", "lognormal", "gamma", "boxcox", "nonparametric").
CREATE OR REPLACE TEMP MACRO ci_prediction(
    x, _options := 'by name', power := NULL, method := NULL, future := 1, at_least := NULL,
    confidence := 0.95, side := 'two-sided', adjust := NULL, family := NULL, margins := false,
    freq := NULL, cluster := NULL, against := NULL, serial := NULL, weights := NULL, strata := NULL,
    population := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'ci_prediction', power, method, future, at_least, confidence, least(side), adjust, family,
        margins, against, sequential, _ci_if_constant(_options)
    )::VARCHAR,
    _ci_prediction_summary(
        _ci_any(method, freq, cluster, serial, weights, strata, population, per, covariate, power),
        _ci_number(x), method, power, freq, cluster, serial, weights, strata, population, per,
        covariate, typeof(x) = 'BOOLEAN'
    )
);

-- What ci_tolerance gathers from a group: in a plain call, and in one with a special argument.
CREATE OR REPLACE TEMP MACRO _ci_tolerance_summary
    (
        special, x, method, power, freq, cluster, serial, weights, strata, population, per, covariate, mu,
        sigma, is_boolean
    ) AS {'sample': list(x)},
    (
        special BIT, x, method, power, freq, cluster, serial, weights, strata, population, per, covariate, mu,
        sigma, is_boolean
    ) AS {
        'plain': CASE WHEN NOT _ci_given(_ci_any(freq, cluster, serial, weights, strata, population, per, covariate)) THEN {
            'sample': CASE WHEN (method = 'auto') IS NOT false AND mu IS NULL AND sigma IS NULL
                OR method = 'boxcox' AND power IS NULL
                OR method IN ('nonparametric', 'weibull')
                THEN list(x) END,
            'moments': CASE WHEN method IN ('normal', 'normal_approx')
                OR (method = 'auto') IS NOT false AND mu IS NOT NULL
                OR (method = 'auto') IS NOT false AND sigma IS NOT NULL
                THEN _ci_moments(x) END,
            'log_moments': CASE WHEN method = 'lognormal' THEN _ci_log_moments(x) END,
            'waiting_times': CASE WHEN method = 'exponential' THEN _ci_waiting_times(x, is_boolean) END,
            'cube_root_moments': CASE WHEN method = 'gamma' THEN _ci_cube_root_moments(x) END,
            'power_moments': CASE WHEN method = 'boxcox' AND power IS NOT NULL
                THEN _ci_power_moments(x, _ci_number(power)) END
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

-- Where at least the share `coverage` of the population lies.
--
-- The default takes the limits from the sorted values. Where a group is too small for that, it reaches past
-- the extremes as an exponential tail would. Its estimate is the median.
--
-- "normal" uses the exact factor (Wald and Wolfowitz 1946), and a known `mu` or `sigma` if given;
-- "normal_approx" uses closed forms (Howe 1969). "lognormal" is "normal" on the logarithms, to which `mu`
-- and `sigma` then refer. "boxcox" is normal after a transform whose `power` is given, or fitted to each
-- group, and "gamma" on the cube roots. "exponential" takes a known mean `mu`. "weibull" is exact for one
-- side (Lawless 1975).
--
-- "nonparametric" (Wilks 1941) holds for any distribution, but needs many values: see
-- `sample_size_tolerance`. With `cluster`, "normal" allows for the variance between batches, as "vangel"
-- (Vangel 1992) for one side and "mls" (Krishnamoorthy and Lian 2012) for two.
--
-- With `cluster`, `method` is "auto" (or name "normal", "mls", "vangel", "lognormal", "gamma", "boxcox", "nonparametric").
CREATE OR REPLACE TEMP MACRO ci_tolerance(
    x, _options := 'by name', coverage := 0.95, mu := NULL, sigma := NULL, power := NULL, method := NULL,
    confidence := 0.95, side := 'two-sided', adjust := NULL, family := NULL, margins := false,
    freq := NULL, cluster := NULL, against := NULL, serial := NULL, weights := NULL, strata := NULL,
    population := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'ci_tolerance', coverage, mu, sigma, power, method, confidence, least(side), adjust, family,
        margins, against, sequential, _ci_if_constant(_options)
    )::VARCHAR,
    _ci_tolerance_summary(
        _ci_any(method, freq, cluster, serial, weights, strata, population, per, covariate, mu, sigma, power),
        coalesce(_ci_tie(x, mu), _ci_number(x)),
        method, power, freq, cluster, serial, weights, strata, population, per, covariate, mu, sigma,
        typeof(x) = 'BOOLEAN'
    )
);

-- Bound the next value, given a sample's size, mean and standard deviation.
--
-- "lognormal" takes the mean and std of the logarithms, "gamma" those of the cube roots, and "boxcox"
-- those of (x**power - 1) / power. "exponential" needs no std.
CREATE OR REPLACE TEMP MACRO ci_prediction_from_stats(
    n, mean, std := NULL, _options := 'by name', power := NULL, confidence := 0.95, side := 'two-sided',
    method := 'normal', adjust := NULL, family := NULL, future := 1, at_least := NULL
) AS _ci_interval(
    json_array(
        'ci_prediction_from_stats', power, confidence, least(side), method, adjust, family, future,
        at_least, _ci_if_constant(_options)
    )::VARCHAR,
    {'n': n::DOUBLE, 'mean': mean::DOUBLE, 'std': std::DOUBLE}
);

-- Bound a share of the population, given a sample's size, mean and standard deviation.
--
-- "lognormal" takes the mean and std of the logarithms, "gamma" those of the cube roots, and "boxcox"
-- those of (x**power - 1) / power. With `sigma`, or the method "exponential", std is not needed.
CREATE OR REPLACE TEMP MACRO ci_tolerance_from_stats(
    n, mean, std := NULL, _options := 'by name', coverage := 0.95, mu := NULL, sigma := NULL,
    power := NULL, confidence := 0.95, side := 'two-sided', method := 'normal', adjust := NULL,
    family := NULL
) AS _ci_interval(
    json_array(
        'ci_tolerance_from_stats', coverage, mu, sigma, power, confidence, least(side), method,
        adjust, family, _ci_if_constant(_options)
    )::VARCHAR,
    {'n': n::DOUBLE, 'mean': mean::DOUBLE, 'std': std::DOUBLE}
);
