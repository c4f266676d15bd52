-- Generated from the Python declarations by `python -m cisql._macros`. Edit those, not this file.

-- Combine stored summaries into one (n, mean, std), exactly as if their rows had been read together.
CREATE OR REPLACE TEMP MACRO ci_pool(
    n, mean, std
) AS _ci_pool(list({'n': _ci_number(n), 'mean': _ci_number(mean), 'std': _ci_number(std)}));
