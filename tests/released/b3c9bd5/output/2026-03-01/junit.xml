<?xml version="1.0" encoding="UTF-8"?>
<testsuites name="Filling lines" tests="3" failures="2" errors="0" time="0.5">
  <testsuite name="Filling lines" tests="3" failures="2" errors="0" time="0.5" skipped="0" timestamp="2026-12-30T00:07:19">
    <testcase classname="Filling lines" name="weight">
      <failure message="2 fail, 1 pass; 1 missing" type="fail">weight must stay in its usual range: 2 fail, 1 pass; 1 missing
fail C: missing, with no data tonight
fail B: 508.96 is above its usual range, -inf to 501.36</failure>
    </testcase>
    <testcase classname="Filling lines" name="spread">
      <failure message="2 fail, 1 pass; 1 missing" type="fail">spread must lie between low and high and have its expected groups: 2 fail, 1 pass; 1 missing
fail C: missing, with no data tonight
fail B: 505.22 to 512.70, and must lie between 494 and 506</failure>
    </testcase>
    <testcase classname="Filling lines" name="leaks">
      <system-out>leaks must lie at or below 0.5: 3 pass</system-out>
    </testcase>
  </testsuite>
</testsuites>
