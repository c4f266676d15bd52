-- Generated from the Python declarations by `python -m cisql._macros`. Edit those, not this file.

-- How many observations put a mean's bounds within `margin` of the estimate.
--
-- "z" treats `std` as known. "t" allows for the wider t interval, if the sample's std comes out at `std`.
CREATE OR REPLACE TEMP MACRO ci_sample_size_mean(
    std, margin, confidence := 0.95, side := 'two-sided', method := 'z'
) AS _ci_size(
    to_json({'function': 'sample_size_mean', 'side': side, 'method': method})::VARCHAR,
    {'std': std::DOUBLE, 'margin': margin::DOUBLE, 'confidence': confidence::DOUBLE}
);

-- How many trials give a proportion near `p` an interval whose half-width is `margin`.
--
-- The default p of 0.5 is the worst case.
CREATE OR REPLACE TEMP MACRO ci_sample_size_proportion(
    margin, p := 0.5, confidence := 0.95, side := 'two-sided', method := 'wilson'
) AS _ci_size(
    to_json({'function': 'sample_size_proportion', 'side': side, 'method': method})::VARCHAR,
    {'margin': margin::DOUBLE, 'p': p::DOUBLE, 'confidence': confidence::DOUBLE}
);

-- How many observations make the sample's extremes a distribution-free tolerance interval.
CREATE OR REPLACE TEMP MACRO ci_sample_size_tolerance(
    coverage := 0.95, confidence := 0.95, side := 'two-sided'
) AS _ci_size(
    to_json({'function': 'sample_size_tolerance', 'side': side})::VARCHAR,
    {'coverage': coverage::DOUBLE, 'confidence': confidence::DOUBLE}
);
