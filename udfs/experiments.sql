-- Generated from the Python declarations by `python -m cisql.sql._macros`. Edit those, not this file.

-- Several predictors get a list of intervals.
CREATE OR REPLACE TEMP MACRO _ci_by_predictors(request, several, data) AS
    _ci_if(several, _ci_contrasts(least(request), data), _ci_interval(least(request), data));

-- What ci_lift keeps of a row: in a plain call, and in one with a special argument.
CREATE OR REPLACE TEMP MACRO _ci_lift_row
    (
        special, rare, x, factor, control, trials, freq, cluster, serial, weights, strata, population, per,
        covariate
    ) AS {'x': x, 'factor': factor},
    (
        special BIT, rare, x, factor, control, trials, freq, cluster, serial, weights, strata, population,
        per, covariate
    ) AS {'x': x, 'factor': factor, 'cluster': cluster},
    (
        special BIT, rare BIT, x, factor, control, trials, freq, cluster, serial, weights, strata, population,
        per, covariate
    ) AS {
        'x': x, 'factor': factor, 'trials': trials, 'freq': freq, 'cluster': cluster,
        'serial': serial, 'weights': weights, 'strata': strata, 'population': population,
        'per': per, 'covariate': covariate
    };

-- For an A/B test: where each arm's mean lies against the control's, for all arms at once.
--
-- `scale` is "relative" (0.02 is 2% more) or "absolute". `x` holds numbers, 0/1 values, or counts of
-- successes with `trials`. The default takes "welch" for numbers (Fieller 1954, so a control near 0 gives
-- `unbounded` or `gap`), and for outcomes "score" (Koopman 1984) or "newcombe" (1998). It widens them where
-- an arm is skewed, or its counts vary more than chance allows. The intervals of a group hold together
-- (Dunnett 1955), unless `joint` is false. Where a user has many rows, give `cluster`.
--
-- With `cluster` or `serial` or `weights` or `strata` or `population`, `method` is "auto" (or name "hall", "welch", "newcombe", "score").
-- With `sequential`, `method` is "auto" (or name "welch", "newcombe", "score").
-- With `per`, `method` is "auto" (or name "delta").
-- With `covariate`, `method` is "auto" (or name "lin", "cuped").
CREATE OR REPLACE TEMP MACRO ci_lift(
    x, factor, control, _options := 'by name', scale := 'relative', trials := NULL, joint := true,
    method := 'auto', confidence := 0.95, side := 'two-sided', adjust := NULL, family := NULL,
    against := NULL, margins := false, freq := NULL, cluster := NULL, serial := NULL, weights := NULL,
    strata := NULL, population := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS _ci_gapped_contrasts(
    json_array(
        'ci_lift' || _ci_together(method, strata, population),
        control, scale, joint, method, confidence, least(side), adjust, family, against, margins,
        sequential, _ci_if_constant(_options)
    )::VARCHAR,
    list(_ci_lift_row(
        _ci_any(trials, freq, cluster, serial, weights, strata, population, per, covariate),
        _ci_any(trials, freq, serial, weights, strata, population, per, covariate),
        _ci_number(x), factor, control, trials, freq, cluster, serial, weights, strata, population,
        per, covariate
    ))
);

-- What ci_quantile_diff keeps of a row: in a plain call, and in one with a special argument.
CREATE OR REPLACE TEMP MACRO _ci_quantile_diff_row
    (special, rare, x, factor, a, b, freq, cluster, serial, weights, strata, population, per, covariate) AS
        {'x': x, 'arm': _ci_arm(factor, a, b)},
    (special BIT, rare, x, factor, a, b, freq, cluster, serial, weights, strata, population, per, covariate) AS
        {'x': x, 'arm': _ci_arm(factor, a, b), 'cluster': cluster},
    (
        special BIT, rare BIT, x, factor, a, b, freq, cluster, serial, weights, strata, population, per,
        covariate
    ) AS {
        'x': x, 'arm': _ci_arm(factor, a, b), 'freq': freq, 'cluster': cluster, 'serial': serial,
        'weights': weights, 'strata': strata, 'population': population, 'per': per,
        'covariate': covariate
    };

-- Where the q-quantile of level a less that of level b lies.
--
-- "rank" combines the levels' distribution-free intervals (Donner and Zou 2012), and assumes no shape. The
-- default widens that where values near the quantile are tied or leave a gap. An end that a sample is too
-- small for is infinite. A list as `q` gives a row for each, as in `quantile`.
--
-- With `cluster`, `method` is "auto" (or name "rank", "linearized").
-- With `serial`, `method` is "auto" (or name "rank").
-- With `weights` or `strata` or `population`, `method` is "auto" (or name "linearized").
CREATE OR REPLACE TEMP MACRO ci_quantile_diff(
    x, factor, a, b, _options := 'by name', q := 0.5, method := 'auto', confidence := 0.95,
    side := 'two-sided', adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL,
    cluster := NULL, serial := NULL, weights := NULL, strata := NULL, population := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'ci_quantile_diff' || _ci_together(method, strata, population),
        a, b, q, method, confidence, least(side), adjust, family, against, margins, sequential,
        _ci_if_constant(_options)
    )::VARCHAR,
    list(_ci_quantile_diff_row(
        _ci_any(freq, cluster, serial, weights, strata, population, per, covariate),
        _ci_any(freq, serial, weights, strata, population, per, covariate),
        _ci_number(x), factor, a, b, freq, cluster, serial, weights, strata, population, per,
        covariate
    ))
);

-- What ci_shift keeps of a row: in a plain call, and in one with a special argument.
CREATE OR REPLACE TEMP MACRO _ci_shift_row
    (special, x, factor, a, b, freq, cluster, serial, weights, strata, population, per, covariate) AS
        {'x': x, 'arm': _ci_arm(factor, a, b)},
    (special BIT, x, factor, a, b, freq, cluster, serial, weights, strata, population, per, covariate) AS {
        'x': x, 'arm': _ci_arm(factor, a, b), 'freq': freq, 'cluster': cluster, 'serial': serial,
        'weights': weights, 'strata': strata, 'population': population, 'per': per,
        'covariate': covariate
    };

-- Where the shift of level a's values from level b's lies.
--
-- The estimate is the median of all differences (Hodges and Lehmann 1963), which outliers hardly move.
-- "exact" (Moses 1965) holds for any shape that the two levels share, and reports the level it reaches. The
-- default widens it where their shapes or spreads differ (Brunner and Munzel 2000).
CREATE OR REPLACE TEMP MACRO ci_shift(
    x, factor, a, b, _options := 'by name', method := 'auto', confidence := 0.95, side := 'two-sided',
    adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL, cluster := NULL,
    serial := NULL, weights := NULL, strata := NULL, population := NULL, sequential := NULL, per := NULL,
    covariate := NULL
) AS _ci_interval(
    json_array(
        'ci_shift', a, b, method, confidence, least(side), adjust, family, against, margins,
        sequential, _ci_if_constant(_options)
    )::VARCHAR,
    list(_ci_shift_row(
        _ci_any(freq, cluster, serial, weights, strata, population, per, covariate),
        _ci_number(x), factor, a, b, freq, cluster, serial, weights, strata, population, per,
        covariate
    ))
);

-- What ci_odds_ratio gathers from a group: in a plain call, and in one with a special argument.
CREATE OR REPLACE TEMP MACRO _ci_odds_ratio_summary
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
            'successes': CASE WHEN method IN ('exact', 'log') AND _ci_given(_ci_any(trials))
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

-- Where the odds of success at level a over those at level b lie.
--
-- `x` is as in `proportion`. "exact" conditions on the margins (Cornfield 1956), as Fisher's test does.
-- "log" (Woolf 1955) gives the exact interval, with the note `fallback`, where a cell is empty. The default
-- is "exact", widened where rows of several `trials` vary more than chance allows. With
-- `covariate`, whose values are strata, it is their common ratio, "mantel_haenszel" (1959).
--
-- With `cluster` or `weights` or `strata` or `population`, `method` is "auto" (or name "hall", "log", "linearized").
-- With `serial`, `method` is "auto" (or name "hall", "log").
-- With `sequential`, `method` is "auto" (or name "exact", "log").
-- With `covariate`, `method` is "auto" (or name "mantel_haenszel").
CREATE OR REPLACE TEMP MACRO ci_odds_ratio(
    x, factor, a, b, _options := 'by name', trials := NULL, method := 'auto', confidence := 0.95,
    side := 'two-sided', adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL,
    cluster := NULL, serial := NULL, weights := NULL, strata := NULL, population := NULL,
    sequential := NULL, covariate := NULL, per := NULL
) AS _ci_interval(
    json_array(
        'ci_odds_ratio' || _ci_together(method, strata, population),
        a, b, method, confidence, least(side), adjust, family, against, margins, sequential,
        _ci_if_constant(_options)
    )::VARCHAR,
    _ci_odds_ratio_summary(
        _ci_any(trials, freq, cluster, serial, weights, strata, population, covariate, per, sequential),
        _ci_number(x), factor, a, b, method, trials, freq, cluster, serial, weights, strata,
        population, covariate, per, sequential
    )
);

-- What ci_rate_ratio gathers from a group: in a plain call, and in one with a special argument.
CREATE OR REPLACE TEMP MACRO _ci_rate_ratio_summary
    (
        special, x, factor, a, b, method, exposure, freq, cluster, serial, weights, strata, population, per,
        covariate, sequential
    ) AS {'dispersed_events': _ci_dispersed_events(x, _ci_is(factor, a), _ci_is(factor, b))},
    (
        special BIT, x, factor, a, b, method, exposure, freq, cluster, serial, weights, strata, population,
        per, covariate, sequential
    ) AS {
        'plain': CASE WHEN NOT _ci_given(_ci_any(freq, cluster, serial, weights, strata, population, per, covariate)) THEN {
            'dispersed_events': CASE WHEN (method = 'auto') IS NOT false AND NOT _ci_given(_ci_any(exposure))
                THEN _ci_dispersed_events(x, _ci_is(factor, a), _ci_is(factor, b)) END,
            'events': CASE WHEN method = 'exact' AND NOT _ci_given(_ci_any(exposure))
                THEN _ci_events(x, _ci_is(factor, a), _ci_is(factor, b)) END,
            'dispersed_exposed': CASE WHEN (method = 'auto') IS NOT false AND _ci_given(_ci_any(exposure))
                THEN _ci_dispersed_exposed(x, _ci_number(exposure), _ci_is(factor, a), _ci_is(factor, b)) END,
            'exposed': CASE WHEN method = 'exact' AND _ci_given(_ci_any(exposure))
                THEN _ci_exposed(x, _ci_number(exposure), _ci_is(factor, a), _ci_is(factor, b)) END
        } END,
        'clustered': CASE WHEN _ci_alone(_ci_any(cluster), _ci_any(exposure, freq, serial, weights, strata, population, per, covariate))
            THEN list({'x': x, 'arm': _ci_arm(factor, a, b), 'cluster': cluster}) END,
        'rows': CASE WHEN (_ci_given(_ci_any(freq, cluster, serial, weights, strata, population, per, covariate)))
            AND NOT _ci_alone(_ci_any(cluster), _ci_any(exposure, freq, serial, weights, strata, population, per, covariate))
            THEN list({
                'x': x, 'arm': _ci_arm(factor, a, b), 'exposure': exposure, 'freq': freq,
                'cluster': cluster, 'serial': serial, 'weights': weights, 'strata': strata,
                'population': population, 'per': per, 'covariate': covariate
            }) END
    };

-- Where the rate of level a over that of level b lies.
--
-- `x` and `exposure` are as in `rate`. "exact" conditions on the number of events (Przyborowski and
-- Wilenski 1940). The default widens it where the rows' counts vary more than Poisson's would.
--
-- With `cluster` or `weights` or `strata` or `population`, `method` is "auto" (or name "hall", "log", "linearized").
-- With `serial`, `method` is "auto" (or name "hall", "log").
-- With `sequential`, `method` is "auto" (or name "exact").
CREATE OR REPLACE TEMP MACRO ci_rate_ratio(
    x, factor, a, b, _options := 'by name', exposure := NULL, method := NULL, confidence := 0.95,
    side := 'two-sided', adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL,
    cluster := NULL, serial := NULL, weights := NULL, strata := NULL, population := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'ci_rate_ratio' || _ci_together(method, strata, population),
        a, b, method, confidence, least(side), adjust, family, against, margins, sequential,
        _ci_if_constant(_options)
    )::VARCHAR,
    _ci_rate_ratio_summary(
        _ci_any(method, exposure, freq, cluster, serial, weights, strata, population, per, covariate, sequential),
        _ci_number(x), factor, a, b, method, exposure, freq, cluster, serial, weights, strata,
        population, per, covariate, sequential
    )
);

-- What ci_shares keeps of a row: in a plain call, and in one with a special argument.
CREATE OR REPLACE TEMP MACRO _ci_shares_row
    (special, rare, factor, freq, cluster, serial, weights, strata, population, per, covariate) AS
        {'factor': factor},
    (special BIT, rare, factor, freq, cluster, serial, weights, strata, population, per, covariate) AS
        {'factor': factor, 'cluster': cluster},
    (special BIT, rare BIT, factor, freq, cluster, serial, weights, strata, population, per, covariate) AS
        {
            'factor': factor, 'freq': freq, 'cluster': cluster, 'serial': serial, 'weights': weights,
            'strata': strata, 'population': population, 'per': per, 'covariate': covariate
        };

-- Where the shares of all the levels of a factor lie at once.
--
-- "goodman" (1965) gives each level that occurs a score interval, with the error rate split among them. The
-- default widens it for a rare level. A row without a level is left out.
--
-- With `cluster` or `weights` or `strata` or `population`, `method` is "auto" (or name "goodman", "linearized").
-- With `serial` or `sequential`, `method` is "auto" (or name "goodman").
CREATE OR REPLACE TEMP MACRO ci_shares(
    factor, _options := 'by name', method := 'auto', confidence := 0.95, side := 'two-sided',
    adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL, cluster := NULL,
    serial := NULL, weights := NULL, strata := NULL, population := NULL, sequential := NULL, per := NULL,
    covariate := NULL
) AS _ci_contrasts(
    json_array(
        'ci_shares' || _ci_together(method, strata, population),
        method, confidence, least(side), adjust, family, against, margins, sequential,
        _ci_if_constant(_options)
    )::VARCHAR,
    list(_ci_shares_row(
        _ci_any(freq, cluster, serial, weights, strata, population, per, covariate),
        _ci_any(freq, serial, weights, strata, population, per, covariate),
        factor, freq, cluster, serial, weights, strata, population, per, covariate
    ))
);

-- What ci_regression gathers from a group: in a plain call, and in one with a special argument.
CREATE OR REPLACE TEMP MACRO _ci_regression_summary
    (special, y, x, method, freq, cluster, serial, weights, strata, population, per, covariate, sequential) AS
        {'sample': list({'x': y, 'y': x})},
    (
        special BIT, y, x, method, freq, cluster, serial, weights, strata, population, per, covariate,
        sequential
    ) AS {
        'plain': CASE WHEN NOT _ci_given(_ci_any(freq, cluster, serial, weights, strata, population, per, covariate)) THEN {
            'sample': CASE WHEN (method IN ('auto', 'hc3')) IS NOT false
                THEN list({'x': y, 'y': x}) END,
            'paired': CASE WHEN method = 'ols' THEN _ci_paired(y, x) END
        } END,
        'clustered': CASE WHEN _ci_alone(_ci_any(cluster), _ci_any(freq, serial, weights, strata, population, per, covariate))
            THEN list({'x': y, 'y': x, 'cluster': cluster}) END,
        'rows': CASE WHEN (_ci_given(_ci_any(freq, cluster, serial, weights, strata, population, per, covariate)))
            AND NOT _ci_alone(_ci_any(cluster), _ci_any(freq, serial, weights, strata, population, per, covariate))
            THEN list({
                'x': y, 'y': x, 'freq': freq, 'cluster': cluster, 'serial': serial, 'weights': weights,
                'strata': strata, 'population': population, 'per': per, 'covariate': covariate
            }) END
    };

-- Where the slope of the straight line of y on x lies, or another part of it.
--
-- `parameter` is "slope", "intercept", "mean" (the line where x is `at`) or "prediction" (a new y there).
-- "hc3" (MacKinnon and White 1985) lets the spread vary along the line. "ols" assumes one spread and normal
-- errors. "cr2" (Bell and McCaffrey 2002) is for `cluster`. The default is "hc3", "cr2" or for a prediction
-- "ols", widened where the data are skewed, heavy-tailed or unevenly spread.
--
-- `x` may list several columns. Each number or date then gets its slope with the others held fixed, named in
-- `contrast`, and categories are only adjusted for. A date's slope is per day.
--
-- With `cluster`, `method` is "auto" (or name "delta", "linearized", "cr2").
-- With `serial`, `method` is "auto" (or name "delta").
-- With `weights` or `strata` or `population`, `method` is "auto" (or name "delta", "linearized").
-- With `sequential`, `method` is "auto".
CREATE OR REPLACE TEMP MACRO ci_regression(
    y, x, _options := 'by name', parameter := 'slope', "at" := NULL, method := NULL, confidence := 0.95,
    side := 'two-sided', adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL,
    cluster := NULL, serial := NULL, weights := NULL, strata := NULL, population := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS _ci_by_predictors(
    json_array(
        'ci_regression' || _ci_together(method, strata, population),
        parameter, "at", method, confidence, least(side), adjust, family, against, margins,
        sequential, _ci_if_constant(_options)
    )::VARCHAR,
    _ci_is_several(x),
    _ci_if(
        _ci_is_number(x),
        _ci_regression_summary(
            _ci_any(method, freq, cluster, serial, weights, strata, population, per, covariate, sequential),
            _ci_number(y), _ci_number(x), method, freq, cluster, serial, weights, strata, population, per,
            covariate, sequential
        ),
        list({
            'x': y, 'y': x, 'freq': freq, 'cluster': cluster, 'serial': serial, 'weights': weights,
            'strata': strata, 'population': population, 'per': per, 'covariate': covariate
        })
    )
);

-- Bound each arm's lift over `control`, given the size, mean and standard deviation of each level.
CREATE OR REPLACE TEMP MACRO ci_lift_from_stats(
    level, n, mean, std, _options := 'by name', control := NULL, scale := 'relative', joint := true,
    confidence := 0.95, side := 'two-sided', method := 'auto', adjust := NULL, family := NULL,
    sequential := NULL
) AS _ci_gapped_contrasts(
    json_array(
        'ci_lift_from_stats', control, scale, joint, confidence, least(side), method, adjust, family,
        sequential, _ci_if_constant(_options)
    )::VARCHAR,
    list({'factor': level, 'n': n::DOUBLE, 'mean': mean::DOUBLE, 'std': std::DOUBLE})
);

-- Bound the ratio of two odds, given each sample's successes and trials.
CREATE OR REPLACE TEMP MACRO ci_odds_ratio_from_stats(
    successes_a, trials_a, successes_b, trials_b, _options := 'by name', confidence := 0.95,
    side := 'two-sided', method := 'exact', adjust := NULL, family := NULL
) AS _ci_interval(
    json_array(
        'ci_odds_ratio_from_stats', confidence, least(side), method, adjust, family,
        _ci_if_constant(_options)
    )::VARCHAR,
    {
        'successes_a': successes_a::DOUBLE, 'trials_a': trials_a::DOUBLE,
        'successes_b': successes_b::DOUBLE, 'trials_b': trials_b::DOUBLE
    }
);

-- Bound the ratio of two Poisson rates, given each one's events and exposure.
CREATE OR REPLACE TEMP MACRO ci_rate_ratio_from_stats(
    events_a, exposure_a, events_b, exposure_b, _options := 'by name', confidence := 0.95,
    side := 'two-sided', method := 'exact', adjust := NULL, family := NULL
) AS _ci_interval(
    json_array(
        'ci_rate_ratio_from_stats', confidence, least(side), method, adjust, family,
        _ci_if_constant(_options)
    )::VARCHAR,
    {
        'events_a': events_a::DOUBLE, 'exposure_a': exposure_a::DOUBLE, 'events_b': events_b::DOUBLE,
        'exposure_b': exposure_b::DOUBLE
    }
);

-- Bound a part of the line of y on x, given their means, standard deviations and correlation.
CREATE OR REPLACE TEMP MACRO ci_regression_from_stats(
    n, mean_y, std_y, mean_x, std_x, r, _options := 'by name', parameter := 'slope', "at" := NULL,
    confidence := 0.95, side := 'two-sided', method := 'ols', adjust := NULL, family := NULL
) AS _ci_interval(
    json_array(
        'ci_regression_from_stats', parameter, "at", confidence, least(side), method, adjust, family,
        _ci_if_constant(_options)
    )::VARCHAR,
    {
        'n': n::DOUBLE, 'mean_y': mean_y::DOUBLE, 'std_y': std_y::DOUBLE, 'mean_x': mean_x::DOUBLE,
        'std_x': std_x::DOUBLE, 'r': r::DOUBLE
    }
);

-- Bound the shares of all levels jointly, given how often each occurred.
CREATE OR REPLACE TEMP MACRO ci_shares_from_stats(
    level, n, _options := 'by name', confidence := 0.95, side := 'two-sided', method := 'goodman',
    adjust := NULL, family := NULL
) AS _ci_contrasts(
    json_array(
        'ci_shares_from_stats', confidence, least(side), method, adjust, family,
        _ci_if_constant(_options)
    )::VARCHAR,
    list({'factor': level, 'n': n::DOUBLE})
);
