destination: out/site

template:
  bootstrap: 5

navbar:
  structure:
    left: [intro, reference, articles, documents]
  components:
    documents:
      text: Documents
      menu:
      - {text: From spatstat, href: spatstat.html}
      - {text: Methods, href: methods.html}
      - {text: Validation, href: validation.html}
      - {text: Performance, href: performance.html}
      - {text: Architecture, href: architecture.html}
      - {text: Building and testing, href: building.html}

reference:
- title: Start here
  contents:
  - inhompp-package
  - ipp_select
  - ipp_fit
  - ipp_compare

- title: Describe a model
  desc: A template says how points interact, and a mechanism makes the pattern uneven.
  contents:
  - templates
  - hybrid
  - pair_potential
  - cox_templates
  - mechanisms
  - smooths
  - smooth_trend
  - ipp_model
  - ipp_control

- title: Use a fit
  contents:
  - matches("[.]ipp_fit$|spatstat")
  - -simulate.ipp_model
  - -ipp_envelope
  - ipp_statistic
  - back_transform
  - plots

- title: Check and test
  contents:
  - ipp_envelope
  - plot.ipp_envelope
  - interaction_test
  - q2_test
  - mechanism_test

- title: Summarise a pattern
  contents:
  - kernel_intensity
  - k_inhom
  - f_inhom
  - k_scaled
  - k_transformed
  - curves

- title: Several types of point
  contents:
  - multitype
  - given_places
  - k_cross
  - matches("^association")

- title: Sizes
  contents:
  - sized
  - k_mark
  - mark_test

- title: Many patterns
  contents:
  - as_study
  - studies
  - group_test

- title: Simulate
  contents:
  - simulate.ipp_model
  - ipp_chain
  - starts_with("sim_")

- title: Data and spaces
  contents:
  - as_pattern
  - spaces
  - scholtzia
