-- Generated from the Python declarations by `python -m cisql.sql._macros`. Edit those, not this file.

-- How many observations put a mean's bounds within `margin` of the estimate.
--
-- "z" treats `std` as known. "t" allows for the wider t interval, if the sample's std comes out at `std`.
CREATE OR REPLACE TEMP MACRO ci_sample_size_mean
    (std, margin, _options := 'by name', confidence := 0.95, side := 'two-sided', method := 'z') AS
        _ci_size(
            json_array('ci_sample_size_mean', least(side), method, _ci_if_constant(_options))::VARCHAR,
            {'std': std::DOUBLE, 'margin': margin::DOUBLE, 'confidence': confidence::DOUBLE}
        );

-- How many trials give a proportion near `p` an interval whose half-width is `margin`.
--
-- The default p of 0.5 is the worst case.
CREATE OR REPLACE TEMP MACRO ci_sample_size_proportion
    (margin, p := 0.5, _options := 'by name', confidence := 0.95, side := 'two-sided', method := 'wilson') AS
        _ci_size(
            json_array('ci_sample_size_proportion', least(side), method, _ci_if_constant(_options))::VARCHAR,
            {'margin': margin::DOUBLE, 'p': p::DOUBLE, 'confidence': confidence::DOUBLE}
        );

-- How many observations make the sample's extremes a distribution-free tolerance interval.
CREATE OR REPLACE TEMP MACRO ci_sample_size_tolerance
    (coverage := 0.95, _options := 'by name', confidence := 0.95, side := 'two-sided') AS _ci_size(
        json_array('ci_sample_size_tolerance', least(side), _ci_if_constant(_options))::VARCHAR,
        {'coverage': coverage::DOUBLE, 'confidence': confidence::DOUBLE}
    );

-- How many rows the control needs for a difference in means of `effect` to show with this `power`.
--
-- Each other arm needs `ratio` times as many. `design_effect` is how much clusters inflate the variance,
-- `correlation` is that of the values with a covariate, and `arms` counts the control, for intervals that
-- hold jointly. The power is that of the noncentral t (Cohen 1988).
CREATE OR REPLACE TEMP MACRO ci_sample_size_mean_diff(
    std, effect, _options := 'by name', power := 0.8, confidence := 0.95, side := 'two-sided', ratio := 1,
    design_effect := 1, correlation := 0, arms := 2
) AS _ci_size(
    json_array('ci_sample_size_mean_diff', least(side), _ci_if_constant(_options))::VARCHAR,
    {
        'std': std::DOUBLE, 'effect': effect::DOUBLE, 'power': power::DOUBLE,
        'confidence': confidence::DOUBLE, 'ratio': ratio::DOUBLE,
        'design_effect': design_effect::DOUBLE,
        'correlation': correlation::DOUBLE, 'arms': arms::DOUBLE
    }
);

-- How many trials the control needs for a change in its chance from `p` to `p + effect` to show.
--
-- The options are those of `sample_size_mean_diff`. The power is that of the score test (Fleiss, Tytun and
-- Ury 1980), without a continuity correction.
CREATE OR REPLACE TEMP MACRO ci_sample_size_proportion_diff(
    p, effect, _options := 'by name', power := 0.8, confidence := 0.95, side := 'two-sided', ratio := 1,
    design_effect := 1, correlation := 0, arms := 2
) AS _ci_size(
    json_array('ci_sample_size_proportion_diff', least(side), _ci_if_constant(_options))::VARCHAR,
    {
        'p': p::DOUBLE, 'effect': effect::DOUBLE, 'power': power::DOUBLE,
        'confidence': confidence::DOUBLE, 'ratio': ratio::DOUBLE,
        'design_effect': design_effect::DOUBLE,
        'correlation': correlation::DOUBLE, 'arms': arms::DOUBLE
    }
);

-- The smallest difference that shows with this `power`, where the control has `n` rows.
--
-- Give `std` for a mean, or the control's chance `p` for a proportion. This inverts `sample_size_mean_diff`
-- and `sample_size_proportion_diff`, and has their options. It is a rise, or with side="upper" a fall, and
-- NaN where no change in a proportion is large enough.
CREATE OR REPLACE TEMP MACRO ci_detectable_effect(
    n, std := NULL, _options := 'by name', p := NULL, power := 0.8, confidence := 0.95,
    side := 'two-sided', ratio := 1, design_effect := 1, correlation := 0, arms := 2
) AS _ci_effect(
    json_array('ci_detectable_effect', least(side), _ci_if_constant(_options))::VARCHAR,
    {
        'n': n::DOUBLE, 'std': std::DOUBLE, 'p': p::DOUBLE, 'power': power::DOUBLE,
        'confidence': confidence::DOUBLE, 'ratio': ratio::DOUBLE,
        'design_effect': design_effect::DOUBLE,
        'correlation': correlation::DOUBLE, 'arms': arms::DOUBLE
    }
);
