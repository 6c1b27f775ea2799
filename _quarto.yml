# `python -m tools.site` executes the notebooks into _proc/ and renders them there with this file,
# so the paths below are relative to nbs/. The pages in reference/ come from tools/reference.py.
# A notebook that is not in the sidebar is listed in guide/inside.ipynb, and left out of search.
project:
  type: website
  output-dir: _site

execute:
  enabled: false

format:
  html:
    theme: [cosmo, site.scss]
    # Quotes and --flags stay as they were typed.
    from: markdown-smart
    toc: true
    code-overflow: wrap
    # The widget manager calls MathJax 2 on any page that has MathJax, and fails on later versions.
    html-math-method: mathml

website:
  title: dcbook
  description: Classification consistency and accuracy from one sitting of a test
  page-navigation: true
  bread-crumbs: false
  search: true
  sidebar:
    style: docked
    collapse-level: 1
    contents:
      - section: Start here
        contents:
          - index.ipynb
          - guide/tutorial.ipynb
          - guide/which_method.ipynb
          - guide/reports.ipynb
          - guide/score_files.ipynb
          - guide/which_coefficient.ipynb
          - guide/learning_path.ipynb
          - guide/notation.ipynb
          - present/workbench.ipynb
      - section: Sampling items
        contents:
          - classification/two_administrations.ipynb
          - classification/subkoviak.ipynb
          - classification/multinomial.ipynb
          - classification/bias_correction.ipynb
          - classification/boot_i.ipynb
          - classification/complex_assessments.ipynb
          - classification/boot_i_appendix.ipynb
          - classification/half_test.ipynb
      - section: Models of true scores
        contents:
          - classification/normal_approximation.ipynb
          - classification/beta_fit.ipynb
          - classification/hanson_brennan.ipynb
          - classification/livingston_lewis.ipynb
          - classification/deconvolution.ipynb
          - classification/another_form.ipynb
      - section: Item response theory
        contents:
          - irt/models.ipynb
          - irt/items.ipynb
          - irt/theta.ipynb
          - irt/calibration.ipynb
          - classification/irt_summed.ipynb
          - classification/rudner.ipynb
          - classification/guo.ipynb
          - irt/linear_scales.ipynb
          - classification/standard_errors.ipynb
          - irt/multistage.ipynb
          - irt/adaptive.ipynb
          - irt/multidimensional.ipynb
          - classification/irt_composite.ipynb
      - section: Reliability
        contents:
          - reliability/classical.ipynb
          - reliability/congeneric.ipynb
          - reliability/composites.ipynb
          - reliability/groups.ipynb
          - reliability/conditional_sem.ipynb
          - reliability/model_sem.ipynb
          - reliability/irt_coefficients.ipynb
      - section: Tasks and raters
        contents:
          - reliability/generalizability.ipynb
          - reliability/multivariate.ipynb
          - reliability/unbalanced.ipynb
          - reliability/agreement.ipynb
          - classification/ratings.ipynb
      - section: Parts and rules
        contents:
          - analysis/every_section.ipynb
          - analysis/parts.ipynb
          - analysis/stations.ipynb
          - reliability/subscores.ipynb
      - section: What a board asks next
        contents:
          - analysis/retakes.ipynb
          - analysis/length.ipynb
          - analysis/pass_marks.ipynb
          - analysis/candidates.ipynb
      - section: Judging the answer
        contents:
          - analysis/what_if.ipynb
          - analysis/compare.ipynb
          - classification/comparison.ipynb
          - analysis/intervals.ipynb
          - analysis/subgroups.ipynb
      - section: Reference
        contents:
          - guide/reference.ipynb
          - section: Names, by task
            contents:
              - reference/exam.ipynb
              - reference/answer.ipynb
              - reference/board.ipynb
              - reference/files.ipynb
              - reference/methods.ipynb
              - reference/ratings.ipynb
              - reference/reliability.ipynb
              - reference/composites.ipynb
              - reference/raters.ipynb
              - reference/sems.ipynb
              - reference/irt.ipynb
              - reference/plots.ipynb
              - reference/examples.ipynb
              - reference/explorers.ipynb
              - reference/errors.ipynb
          - guide/exam_files.ipynb
          - present/cli.ipynb
          - guide/report_contents.ipynb
          - io/assessments.ipynb
          - io/items.ipynb
          - section: The objects at work
            contents:
              - analysis/exam.ipynb
              - analysis/classify.ipynb
              - core/assessment.ipynb
              - core/testlets.ipynb
              - core/optional.ipynb
              - core/scales.ipynb
              - core/levels.ipynb
              - core/result.ipynb
              - core/examples.ipynb
              - present/plot.ipynb
          - guide/benchmarks.ipynb
          - guide/checks.ipynb
          - guide/bibliography.ipynb
          - guide/inside.ipynb
