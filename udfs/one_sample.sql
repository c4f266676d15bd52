-- Generated from the Python declarations by `python -m cisql.sql._macros`. Edit those, not this file.

-- What ci_mean gathers from a group: in a plain call, and in one with a special argument.
CREATE OR REPLACE TEMP MACRO _ci_mean_summary
    (
        special, x, method, freq, cluster, serial, weights, strata, population, per, covariate, sigma,
        sequential, is_boolean
    ) AS {'moments_with_shape': _ci_moments_with_shape(x)},
    (
        special BIT, x, method, freq, cluster, serial, weights, strata, population, per, covariate, sigma,
        sequential, is_boolean
    ) AS {
        'plain': CASE WHEN NOT _ci_given(_ci_any(freq, cluster, serial, weights, strata, population, covariate)) THEN {
            'moments_with_shape': CASE WHEN (method = 'auto') IS NOT false AND sigma IS NULL AND NOT _ci_given(_ci_any(per))
                OR method = 'hall' AND NOT _ci_given(_ci_any(per))
                THEN _ci_moments_with_shape(x) END,
            'moments': CASE WHEN method = 't'
                OR (method = 'auto') IS NOT false AND sigma IS NOT NULL AND NOT _ci_given(_ci_any(per))
                THEN _ci_moments(x) END,
            'waiting_times': CASE WHEN method = 'exponential' THEN _ci_waiting_times(x, is_boolean) END,
            'log_moments': CASE WHEN method IN ('lognormal', 'lognormal_mover', 'lognormal_plugin')
                THEN _ci_log_moments(x) END,
            'root_moments': CASE WHEN method IN ('sqrt', 'sqrt_plugin') THEN _ci_root_moments(x) END,
            'per': CASE WHEN method = 'delta' THEN _ci_per(x, _ci_number(per)) END
        } END,
        'clustered': CASE WHEN _ci_alone(_ci_any(cluster), _ci_any(freq, serial, weights, strata, population, per, covariate))
            THEN list({'x': x, 'cluster': cluster}) END,
        'rows': CASE WHEN (_ci_given(_ci_any(freq, cluster, serial, weights, strata, population, covariate)) OR (method IN ('auto', 'hall')) IS NOT false AND _ci_given(_ci_any(per))
            OR method = 'linearized')
            AND NOT _ci_alone(_ci_any(cluster), _ci_any(freq, serial, weights, strata, population, per, covariate))
            THEN list({
                'x': x, 'freq': freq, 'cluster': cluster, 'serial': serial, 'weights': weights,
                'strata': strata, 'population': population, 'per': per, 'covariate': covariate
            }) END
    };

-- Dates and timestamps get bounds of their own type. The type of `request` makes the first
-- overload win where that of x is open.
CREATE OR REPLACE TEMP MACRO _ci_mean_by_type
    (
        request VARCHAR, special, x DOUBLE, method, freq, cluster, serial, weights, strata, population, per,
        covariate, sigma, sequential
    ) AS _ci_interval(
        least(request),
        _ci_mean_summary(
            special, x, method, freq, cluster, serial, weights, strata, population, per, covariate, sigma,
            sequential, typeof(x) = 'BOOLEAN'
        )
    ),
    (
        request, special, x DATE, method, freq, cluster, serial, weights, strata, population, per, covariate,
        sigma, sequential
    ) AS _ci_date_interval(
        least(request),
        _ci_mean_summary(
            special, _ci_seconds(x), method, freq, cluster, serial, weights, strata, population, per,
            covariate, sigma, sequential, typeof(x) = 'BOOLEAN'
        )
    ),
    (
        request, special, x TIMESTAMP, method, freq, cluster, serial, weights, strata, population, per,
        covariate, sigma, sequential
    ) AS _ci_timestamp_interval(
        least(request),
        _ci_mean_summary(
            special, _ci_seconds(x), method, freq, cluster, serial, weights, strata, population, per,
            covariate, sigma, sequential, typeof(x) = 'BOOLEAN'
        )
    ),
    (
        request, special, x TIMESTAMPTZ, method, freq, cluster, serial, weights, strata, population, per,
        covariate, sigma, sequential
    ) AS _ci_timestamptz_interval(
        least(request),
        _ci_mean_summary(
            special, _ci_seconds(x), method, freq, cluster, serial, weights, strata, population, per,
            covariate, sigma, sequential, typeof(x) = 'BOOLEAN'
        )
    ),
    (
        request, special, x, method, freq, cluster, serial, weights, strata, population, per, covariate,
        sigma, sequential
    ) AS _ci_interval(
        least(request),
        _ci_mean_summary(
            special, _ci_number(x), method, freq, cluster, serial, weights, strata, population, per,
            covariate, sigma, sequential, typeof(x) = 'BOOLEAN'
        )
    );

-- Where the population's mean lies.
--
-- The default is "t" (Student 1908) where a group looks normal, and reaches further on the side of a skew.
-- A known `sigma` gives the z interval.
--
-- "hall" (Hall 1992) always allows for skew. "exponential" (Epstein and Sobel 1953) and "lognormal" (Land
-- 1971) are exact under those models. "lognormal_mover" and "sqrt" (Zou and Donner 2008) are close
-- approximations. "lognormal_plugin" and "sqrt_plugin" ignore the error in the variance, and under-cover.
--
-- `shrink` lets small groups borrow from the rest. Its coverage is an average over the groups.
--
-- With `cluster` or `weights` or `strata` or `population`, `method` is "auto" (or name "hall", "t", "linearized").
-- With `serial`, `method` is "auto" (or name "hall", "t").
-- With `sequential`, `method` is "auto" (or name "t", "hall").
-- With `per`, `method` is "auto" (or name "hall", "delta", "linearized").
CREATE OR REPLACE TEMP MACRO ci_mean(
    x, _options := 'by name', sigma := NULL, shrink := false, method := NULL, confidence := 0.95,
    side := 'two-sided', adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL,
    cluster := NULL, serial := NULL, weights := NULL, strata := NULL, population := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS _ci_mean_by_type(
    json_array(
        'ci_mean' || _ci_together(method, strata, population),
        sigma, shrink, method, confidence, least(side), adjust, family, against, margins, sequential,
        _ci_if_constant(_options)
    )::VARCHAR,
    _ci_any(method, freq, cluster, serial, weights, strata, population, per, covariate, sigma, sequential),
    x, method, freq, cluster, serial, weights, strata, population, per, covariate, sigma, sequential
);

-- What ci_variance gathers from a group: in a plain call, and in one with a special argument.
CREATE OR REPLACE TEMP MACRO _ci_variance_summary
    (special, x, method, freq, cluster, serial, weights, strata, population, per, covariate, sequential) AS
        {'moments_with_shape': _ci_moments_with_shape(x)},
    (special BIT, x, method, freq, cluster, serial, weights, strata, population, per, covariate, sequential) AS
        {
            'plain': CASE WHEN NOT _ci_given(_ci_any(freq, cluster, serial, weights, strata, population, per, covariate)) THEN {
                'moments_with_shape': CASE WHEN (method = 'auto') IS NOT false THEN _ci_moments_with_shape(x) END,
                'moments': CASE WHEN method = 'chi2' THEN _ci_moments(x) END,
                'sample': CASE WHEN method = 'bonett' THEN list(x) END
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

-- Where the population's variance lies.
--
-- The default widens "chi2" (Hayslett 1961) by the group's skew and tails, since that is exact for normal
-- data and unreliable for any other. `mu` is a known mean. "bonett" (Bonett 2006) allows for moderate tails,
-- and needs five values.
--
-- With `cluster` or `weights` or `strata` or `population`, `method` is "auto" (or name "delta", "linearized").
-- With `serial`, `method` is "auto" (or name "delta").
-- With `sequential`, `method` is "auto".
CREATE OR REPLACE TEMP MACRO ci_variance(
    x, _options := 'by name', mu := NULL, method := NULL, confidence := 0.95, side := 'two-sided',
    adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL, cluster := NULL,
    serial := NULL, weights := NULL, strata := NULL, population := NULL, sequential := NULL, per := NULL,
    covariate := NULL
) AS _ci_interval(
    json_array(
        'ci_variance' || _ci_together(method, strata, population),
        mu, method, confidence, least(side), adjust, family, against, margins, sequential,
        _ci_if_constant(_options)
    )::VARCHAR,
    _ci_variance_summary(
        _ci_any(method, freq, cluster, serial, weights, strata, population, per, covariate, sequential),
        coalesce(_ci_tie(x, mu), _ci_number(x)),
        method, freq, cluster, serial, weights, strata, population, per, covariate, sequential
    )
);

-- Where the population's standard deviation lies.
--
-- The bounds are the square roots of those of `variance`. The default allows for skew and heavy tails.
-- "chi2" (Hayslett 1961) is for normal data alone, and "bonett" (Bonett 2006) for moderate tails.
--
-- With `cluster` or `weights` or `strata` or `population`, `method` is "auto" (or name "delta", "linearized").
-- With `serial`, `method` is "auto" (or name "delta").
-- With `sequential`, `method` is "auto".
CREATE OR REPLACE TEMP MACRO ci_std(
    x, _options := 'by name', mu := NULL, method := NULL, confidence := 0.95, side := 'two-sided',
    adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL, cluster := NULL,
    serial := NULL, weights := NULL, strata := NULL, population := NULL, sequential := NULL, per := NULL,
    covariate := NULL
) AS _ci_interval(
    json_array(
        'ci_std' || _ci_together(method, strata, population),
        mu, method, confidence, least(side), adjust, family, against, margins, sequential,
        _ci_if_constant(_options)
    )::VARCHAR,
    _ci_variance_summary(
        _ci_any(method, freq, cluster, serial, weights, strata, population, per, covariate, sequential),
        coalesce(_ci_tie(x, mu), _ci_number(x)),
        method, freq, cluster, serial, weights, strata, population, per, covariate, sequential
    )
);

-- What ci_cv gathers from a group: in a plain call, and in one with a special argument.
CREATE OR REPLACE TEMP MACRO _ci_cv_summary
    (special, x, freq, cluster, serial, weights, strata, population, per, covariate, sequential) AS
        {'moments_with_shape': _ci_moments_with_shape(x)},
    (special BIT, x, freq, cluster, serial, weights, strata, population, per, covariate, sequential) AS {
        'plain': CASE WHEN NOT _ci_given(_ci_any(freq, cluster, serial, weights, strata, population, per, covariate))
            THEN {'moments_with_shape': _ci_moments_with_shape(x)} END,
        'clustered': CASE WHEN _ci_alone(_ci_any(cluster), _ci_any(freq, serial, weights, strata, population, per, covariate))
            THEN list({'x': x, 'cluster': cluster}) END,
        'rows': CASE WHEN (_ci_given(_ci_any(freq, cluster, serial, weights, strata, population, per, covariate)))
            AND NOT _ci_alone(_ci_any(cluster), _ci_any(freq, serial, weights, strata, population, per, covariate))
            THEN list({
                'x': x, 'freq': freq, 'cluster': cluster, 'serial': serial, 'weights': weights,
                'strata': strata, 'population': population, 'per': per, 'covariate': covariate
            }) END
    };

-- Where the population's coefficient of variation lies: its standard deviation over its mean.
--
-- "delta" is the delta method (Doob 1935), and the default widens it for skew and heavy tails. Where the
-- mean may be 0, both ends are open.
--
-- With `cluster` or `weights` or `strata` or `population`, `method` is "auto" (or name "delta", "linearized").
-- With `serial` or `sequential`, `method` is "auto" (or name "delta").
CREATE OR REPLACE TEMP MACRO ci_cv(
    x, _options := 'by name', method := 'auto', confidence := 0.95, side := 'two-sided', adjust := NULL,
    family := NULL, against := NULL, margins := false, freq := NULL, cluster := NULL, serial := NULL,
    weights := NULL, strata := NULL, population := NULL, sequential := NULL, per := NULL,
    covariate := NULL
) AS _ci_interval(
    json_array(
        'ci_cv' || _ci_together(method, strata, population),
        method, confidence, least(side), adjust, family, against, margins, sequential,
        _ci_if_constant(_options)
    )::VARCHAR,
    _ci_cv_summary(
        _ci_any(freq, cluster, serial, weights, strata, population, per, covariate, sequential),
        _ci_number(x), freq, cluster, serial, weights, strata, population, per, covariate, sequential
    )
);

-- What ci_proportion gathers from a group: in a plain call, and in one with a special argument.
CREATE OR REPLACE TEMP MACRO _ci_proportion_summary
    (
        special, x, method, trials, freq, cluster, serial, weights, strata, population, per, covariate,
        sequential, is_boolean
    ) AS {'outcomes': _ci_outcomes(x, is_boolean)},
    (
        special BIT, x, method, trials, freq, cluster, serial, weights, strata, population, per, covariate,
        sequential, is_boolean
    ) AS {
        'plain': CASE WHEN NOT _ci_given(_ci_any(freq, cluster, serial, weights, strata, population, per, covariate)) THEN {
            'outcomes': CASE WHEN NOT _ci_given(_ci_any(trials)) THEN _ci_outcomes(x, is_boolean) END,
            'dispersed_successes': CASE WHEN (method = 'auto') IS NOT false AND _ci_given(_ci_any(trials))
                THEN _ci_dispersed_successes(x, _ci_number(trials)) END,
            'successes': CASE WHEN method IN ('wilson', 'clopper_pearson', 'agresti_coull', 'wald', 'jeffreys') AND _ci_given(_ci_any(trials))
                THEN _ci_successes(x, _ci_number(trials)) END
        } END,
        'clustered': CASE WHEN _ci_alone(_ci_any(cluster), _ci_any(trials, freq, serial, weights, strata, population, per, covariate))
            THEN list({'x': x, 'cluster': cluster}) END,
        'rows': CASE WHEN (_ci_given(_ci_any(freq, cluster, serial, weights, strata, population, per, covariate)))
            AND NOT _ci_alone(_ci_any(cluster), _ci_any(trials, freq, serial, weights, strata, population, per, covariate))
            THEN list({
                'x': x, 'trials': trials, 'freq': freq, 'cluster': cluster, 'serial': serial,
                'weights': weights, 'strata': strata, 'population': population, 'per': per,
                'covariate': covariate
            }) END
    };

-- Where the chance of a success lies.
--
-- `x` holds 0/1 or booleans, or counts of successes if `trials` names a column. The default is "wilson"
-- (Wilson 1927), widened at one or two events, and where rows of trials differ by more than chance.
--
-- "agresti_coull" (Agresti and Coull 1998) and "jeffreys" (Brown, Cai and DasGupta 2001) cover close to the
-- level, "clopper_pearson" (Clopper and Pearson 1934) never below it, and "wald" often well below.
-- "jeffreys" takes any beta `prior`, and its estimate is then the posterior's mean.
--
-- `shrink` lets small groups borrow from the rest. Its coverage is an average over the groups.
--
-- With `cluster` or `weights` or `strata` or `population`, `method` is "auto" (or name "hall", "wilson", "wald", "linearized").
-- With `serial`, `method` is "auto" (or name "hall", "wilson", "wald").
-- With `sequential`, `method` is "auto" (or name "wilson").
CREATE OR REPLACE TEMP MACRO ci_proportion(
    x, _options := 'by name', trials := NULL, prior := NULL, shrink := false, method := 'auto',
    confidence := 0.95, side := 'two-sided', adjust := NULL, family := NULL, against := NULL,
    margins := false, freq := NULL, cluster := NULL, serial := NULL, weights := NULL, strata := NULL,
    population := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'ci_proportion' || _ci_together(method, strata, population),
        prior, shrink, method, confidence, least(side), adjust, family, against, margins, sequential,
        _ci_if_constant(_options)
    )::VARCHAR,
    _ci_proportion_summary(
        _ci_any(trials, freq, cluster, serial, weights, strata, population, per, covariate, sequential),
        _ci_number(x), method, trials, freq, cluster, serial, weights, strata, population, per,
        covariate, sequential, typeof(x) = 'BOOLEAN'
    )
);

-- What ci_rate gathers from a group: in a plain call, and in one with a special argument.
CREATE OR REPLACE TEMP MACRO _ci_rate_summary
    (
        special, x, method, exposure, freq, cluster, serial, weights, strata, population, per, covariate,
        sequential, is_boolean
    ) AS {'dispersed_events': _ci_dispersed_events(x)},
    (
        special BIT, x, method, exposure, freq, cluster, serial, weights, strata, population, per, covariate,
        sequential, is_boolean
    ) AS {
        'plain': CASE WHEN NOT _ci_given(_ci_any(freq, cluster, serial, weights, strata, population, per, covariate)) THEN {
            'dispersed_events': CASE WHEN (method = 'auto') IS NOT false AND NOT _ci_given(_ci_any(exposure))
                THEN _ci_dispersed_events(x) END,
            'events': CASE WHEN method = 'exact' AND NOT _ci_given(_ci_any(exposure))
                THEN _ci_events(x, is_boolean) END,
            'dispersed_exposed': CASE WHEN (method = 'auto') IS NOT false AND _ci_given(_ci_any(exposure))
                THEN _ci_dispersed_exposed(x, _ci_number(exposure)) END,
            'exposed': CASE WHEN method = 'exact' AND _ci_given(_ci_any(exposure))
                THEN _ci_exposed(x, _ci_number(exposure)) END
        } END,
        'clustered': CASE WHEN _ci_alone(_ci_any(cluster), _ci_any(exposure, freq, serial, weights, strata, population, per, covariate))
            THEN list({'x': x, 'cluster': cluster}) END,
        'rows': CASE WHEN (_ci_given(_ci_any(freq, cluster, serial, weights, strata, population, per, covariate)))
            AND NOT _ci_alone(_ci_any(cluster), _ci_any(exposure, freq, serial, weights, strata, population, per, covariate))
            THEN list({
                'x': x, 'exposure': exposure, 'freq': freq, 'cluster': cluster, 'serial': serial,
                'weights': weights, 'strata': strata, 'population': population, 'per': per,
                'covariate': covariate
            }) END
    };

-- Where the rate of events lies.
--
-- `x` holds counts. The rate is per unit of the column `exposure`, or per row without it. "exact" (Garwood
-- 1936) assumes Poisson counts. The default widens it where the rows vary more than those would.
--
-- `shrink` lets small groups borrow from the rest. Its coverage is an average over the groups.
--
-- With `cluster` or `weights` or `strata` or `population`, `method` is "auto" (or name "hall", "score", "t", "linearized").
-- With `serial`, `method` is "auto" (or name "hall", "score", "t").
-- With `sequential`, `method` is "auto" (or name "exact").
CREATE OR REPLACE TEMP MACRO ci_rate(
    x, _options := 'by name', exposure := NULL, shrink := false, method := NULL, confidence := 0.95,
    side := 'two-sided', adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL,
    cluster := NULL, serial := NULL, weights := NULL, strata := NULL, population := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'ci_rate' || _ci_together(method, strata, population),
        shrink, method, confidence, least(side), adjust, family, against, margins, sequential,
        _ci_if_constant(_options)
    )::VARCHAR,
    _ci_rate_summary(
        _ci_any(method, exposure, freq, cluster, serial, weights, strata, population, per, covariate, sequential),
        _ci_number(x), method, exposure, freq, cluster, serial, weights, strata, population, per,
        covariate, sequential, typeof(x) = 'BOOLEAN'
    )
);

-- What ci_quantile gathers from a group: in a plain call, and in one with a special argument.
CREATE OR REPLACE TEMP MACRO _ci_quantile_summary
    (special, x, method, freq, cluster, serial, weights, strata, population, per, covariate) AS
        {'sample': list(x)},
    (special BIT, x, method, freq, cluster, serial, weights, strata, population, per, covariate) AS {
        'plain': CASE WHEN NOT _ci_given(_ci_any(freq, cluster, serial, weights, strata, population, per, covariate)) THEN {
            'sample': CASE WHEN (method IN ('auto', 'rank', 'shortest')) IS NOT false
                THEN list(x) END,
            'moments': CASE WHEN method = 'normal' THEN _ci_moments(x) END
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

-- Dates and timestamps get bounds of their own type. The type of `request` makes the first
-- overload win where that of x is open.
CREATE OR REPLACE TEMP MACRO _ci_quantile_by_type
    (
        request VARCHAR, special, x DOUBLE, method, freq, cluster, serial, weights, strata, population, per,
        covariate
    ) AS _ci_interval(
        least(request),
        _ci_quantile_summary(
            special, x, method, freq, cluster, serial, weights, strata, population, per, covariate
        )
    ),
    (request, special, x DATE, method, freq, cluster, serial, weights, strata, population, per, covariate) AS
        _ci_date_interval(
            least(request),
            _ci_quantile_summary(
                special, _ci_seconds(x), method, freq, cluster, serial, weights, strata, population, per,
                covariate
            )
        ),
    (
        request, special, x TIMESTAMP, method, freq, cluster, serial, weights, strata, population, per,
        covariate
    ) AS _ci_timestamp_interval(
        least(request),
        _ci_quantile_summary(
            special, _ci_seconds(x), method, freq, cluster, serial, weights, strata, population, per,
            covariate
        )
    ),
    (
        request, special, x TIMESTAMPTZ, method, freq, cluster, serial, weights, strata, population, per,
        covariate
    ) AS _ci_timestamptz_interval(
        least(request),
        _ci_quantile_summary(
            special, _ci_seconds(x), method, freq, cluster, serial, weights, strata, population, per,
            covariate
        )
    ),
    (request, special, x, method, freq, cluster, serial, weights, strata, population, per, covariate) AS
        _ci_interval(
            least(request),
            _ci_quantile_summary(
                special, _ci_number(x), method, freq, cluster, serial, weights, strata, population, per,
                covariate
            )
        );

-- Where the population's q-quantile lies.
--
-- A list as `q` gives a row for each, named in `contrast`. In SQL, that takes the table form.
--
-- The default, "rank" (equal tails), and "shortest" hold for any distribution (Thompson 1936), and report
-- the level that they really reach. An end that the sample is too small for is infinite. "normal" (Johnson
-- and Welch 1940) is exact for normal data.
--
-- With `cluster`, `method` is "auto" (or name "rank", "linearized").
-- With `serial`, `method` is "auto" (or name "rank").
-- With `weights` or `strata` or `population`, `method` is "auto" (or name "linearized").
CREATE OR REPLACE TEMP MACRO ci_quantile(
    x, _options := 'by name', q := 0.5, method := NULL, confidence := 0.95, side := 'two-sided',
    adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL, cluster := NULL,
    serial := NULL, weights := NULL, strata := NULL, population := NULL, sequential := NULL, per := NULL,
    covariate := NULL
) AS _ci_quantile_by_type(
    json_array(
        'ci_quantile' || _ci_together(method, strata, population),
        q, method, confidence, least(side), adjust, family, against, margins, sequential,
        _ci_if_constant(_options)
    )::VARCHAR,
    _ci_any(method, freq, cluster, serial, weights, strata, population, per, covariate),
    x, method, freq, cluster, serial, weights, strata, population, per, covariate
);

-- Where the population's median lies.
--
-- This is `quantile` with q=0.5. The default, "rank", and "shortest" hold for any distribution (Thompson
-- 1936), and "normal" only for normal data.
--
-- With `cluster`, `method` is "auto" (or name "rank", "linearized").
-- With `serial`, `method` is "auto" (or name "rank").
-- With `weights` or `strata` or `population`, `method` is "auto" (or name "linearized").
CREATE OR REPLACE TEMP MACRO ci_median(
    x, _options := 'by name', method := NULL, confidence := 0.95, side := 'two-sided', adjust := NULL,
    family := NULL, against := NULL, margins := false, freq := NULL, cluster := NULL, serial := NULL,
    weights := NULL, strata := NULL, population := NULL, sequential := NULL, per := NULL,
    covariate := NULL
) AS _ci_quantile_by_type(
    json_array(
        'ci_median' || _ci_together(method, strata, population),
        method, confidence, least(side), adjust, family, against, margins, sequential,
        _ci_if_constant(_options)
    )::VARCHAR,
    _ci_any(method, freq, cluster, serial, weights, strata, population, per, covariate),
    x, method, freq, cluster, serial, weights, strata, population, per, covariate
);

-- Bound a mean, given a sample's size, mean and standard deviation.
--
-- The lognormal methods take the mean and std of the logarithms, and the sqrt methods those of the square
-- roots. With `sigma`, or the method "exponential", std is not needed.
CREATE OR REPLACE TEMP MACRO ci_mean_from_stats(
    n, mean, std := NULL, _options := 'by name', sigma := NULL, confidence := 0.95, side := 'two-sided',
    method := 't', adjust := NULL, family := NULL
) AS _ci_interval(
    json_array(
        'ci_mean_from_stats', sigma, confidence, least(side), method, adjust, family,
        _ci_if_constant(_options)
    )::VARCHAR,
    {'n': n::DOUBLE, 'mean': mean::DOUBLE, 'std': std::DOUBLE}
);

-- Bound the median of a normal population, given a sample's size, mean and standard deviation.
CREATE OR REPLACE TEMP MACRO ci_median_from_stats(
    n, mean, std, _options := 'by name', confidence := 0.95, side := 'two-sided', method := 'normal',
    adjust := NULL, family := NULL
) AS _ci_interval(
    json_array(
        'ci_median_from_stats', confidence, least(side), method, adjust, family,
        _ci_if_constant(_options)
    )::VARCHAR,
    {'n': n::DOUBLE, 'mean': mean::DOUBLE, 'std': std::DOUBLE}
);

-- Bound a proportion, given the number of successes and of trials.
CREATE OR REPLACE TEMP MACRO ci_proportion_from_stats(
    successes, trials, _options := 'by name', prior := NULL, confidence := 0.95, side := 'two-sided',
    method := 'wilson', adjust := NULL, family := NULL
) AS _ci_interval(
    json_array(
        'ci_proportion_from_stats', prior, confidence, least(side), method, adjust, family,
        _ci_if_constant(_options)
    )::VARCHAR,
    {'successes': successes::DOUBLE, 'trials': trials::DOUBLE}
);

-- Bound a quantile of a normal population, given a sample's size, mean and standard deviation.
CREATE OR REPLACE TEMP MACRO ci_quantile_from_stats(
    n, mean, std, _options := 'by name', q := 0.5, confidence := 0.95, side := 'two-sided',
    method := 'normal', adjust := NULL, family := NULL
) AS _ci_interval(
    json_array(
        'ci_quantile_from_stats', q, confidence, least(side), method, adjust, family,
        _ci_if_constant(_options)
    )::VARCHAR,
    {'n': n::DOUBLE, 'mean': mean::DOUBLE, 'std': std::DOUBLE}
);

-- Bound a Poisson rate, given a count of events and the exposure. Each count is one observation.
CREATE OR REPLACE TEMP MACRO ci_rate_from_stats(
    events, exposure := 1.0, _options := 'by name', confidence := 0.95, side := 'two-sided',
    method := 'exact', adjust := NULL, family := NULL
) AS _ci_interval(
    json_array(
        'ci_rate_from_stats', confidence, least(side), method, adjust, family,
        _ci_if_constant(_options)
    )::VARCHAR,
    {'events': events::DOUBLE, 'exposure': exposure::DOUBLE}
);

-- Bound a standard deviation, given a sample's size, mean and standard deviation.
CREATE OR REPLACE TEMP MACRO ci_std_from_stats(
    n, mean, std, _options := 'by name', mu := NULL, confidence := 0.95, side := 'two-sided',
    method := 'chi2', adjust := NULL, family := NULL
) AS _ci_interval(
    json_array(
        'ci_std_from_stats', mu, confidence, least(side), method, adjust, family,
        _ci_if_constant(_options)
    )::VARCHAR,
    {'n': n::DOUBLE, 'mean': mean::DOUBLE, 'std': std::DOUBLE}
);

-- Bound a variance, given a sample's size, mean and standard deviation.
CREATE OR REPLACE TEMP MACRO ci_variance_from_stats(
    n, mean, std, _options := 'by name', mu := NULL, confidence := 0.95, side := 'two-sided',
    method := 'chi2', adjust := NULL, family := NULL
) AS _ci_interval(
    json_array(
        'ci_variance_from_stats', mu, confidence, least(side), method, adjust, family,
        _ci_if_constant(_options)
    )::VARCHAR,
    {'n': n::DOUBLE, 'mean': mean::DOUBLE, 'std': std::DOUBLE}
);
