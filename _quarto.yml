# `python -m tools.site` executes the notebooks into _proc/ and renders them there with this file,
# so the paths below are relative to nbs/.
project:
  type: website
  output-dir: _site

execute:
  enabled: false

format:
  html:
    theme: cosmo
    toc: true
    code-overflow: wrap
    # The widget manager calls MathJax 2 on any page that has MathJax, and fails on later versions.
    html-math-method: mathml

website:
  title: dcbook
  description: Classification consistency and accuracy from one sitting of a test
  page-navigation: true
  search: true
  sidebar:
    style: docked
    collapse-level: 1
    contents:
      - section: Start here
        contents:
          - index.ipynb
          - guide/tutorial.ipynb
          - guide/reports.ipynb
          - guide/score_files.ipynb
          - guide/which_method.ipynb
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
          - present/cli.ipynb
          - present/arguments.ipynb
          - io/exams.ipynb
          - io/assessments.ipynb
          - io/items.ipynb
          - guide/benchmarks.ipynb
          - guide/checks.ipynb
          - guide/bibliography.ipynb
      - section: For contributors
        contents:
          - section: Checks and shared parts
            contents:
              - core/checks.ipynb
              - core/choices.ipynb
              - core/distributions.ipynb
              - core/errors.ipynb
              - core/indices.ipynb
              - core/normal.ipynb
              - core/profiles.ipynb
              - core/progress.ipynb
              - core/quadrature.ipynb
              - core/section_cuts.ipynb
              - core/sitting.ipynb
              - core/strata.ipynb
              - core/types.ipynb
          - section: Inside IRT
            contents:
              - irt/api.ipynb
              - irt/booklets.ipynb
              - irt/bounded.ipynb
              - irt/designs.ipynb
              - irt/interpolation.ipynb
              - irt/panel.ipynb
              - irt/parameters.ipynb
              - irt/pool.ipynb
              - irt/population.ipynb
              - irt/refinement.ipynb
              - irt/responses.ipynb
              - irt/sittings.ipynb
              - irt/theta_scale.ipynb
          - section: Inside reliability
            contents:
              - reliability/api.ipynb
              - reliability/assignments.ipynb
              - reliability/designs.ipynb
              - reliability/guards.ipynb
              - reliability/reml.ipynb
              - reliability/sem_result.ipynb
              - reliability/studies.ipynb
          - section: Inside the methods
            contents:
              - classification/error_kernel.ipynb
              - classification/halves.ipynb
              - classification/rating_errors.ipynb
              - classification/rating_model.ipynb
              - classification/replication_counts.ipynb
              - classification/replication_scores.ipynb
              - classification/replications.ipynb
              - classification/score_fit.ipynb
              - classification/transforms.ipynb
              - classification/retest/error_bands.ipynb
              - classification/retest/form_luck.ipynb
              - classification/retest/item_errors.ipynb
              - classification/retest/latent_model.ipynb
              - classification/retest/likelihoods.ipynb
              - classification/retest/log_spline.ipynb
              - classification/retest/model.ipynb
              - classification/retest/score_cells.ipynb
          - section: Kinds of data
            contents:
              - analysis/kinds/interface.ipynb
              - analysis/kinds/adaptive.ipynb
              - analysis/kinds/another_day.ipynb
              - analysis/kinds/booklets.ipynb
              - analysis/kinds/calibrated_passages.ipynb
              - analysis/kinds/composite.ipynb
              - analysis/kinds/designs.ipynb
              - analysis/kinds/estimates.ipynb
              - analysis/kinds/item_parameters.ipynb
              - analysis/kinds/item_scores.ipynb
              - analysis/kinds/lone_parts.ipynb
              - analysis/kinds/matching.ipynb
              - analysis/kinds/mean_ratings.ipynb
              - analysis/kinds/multistage.ipynb
              - analysis/kinds/ratings.ipynb
              - analysis/kinds/runs.ipynb
              - analysis/kinds/sections.ipynb
              - analysis/kinds/standard_errors.ipynb
              - analysis/kinds/stray_columns.ipynb
              - analysis/kinds/testlet_search.ipynb
              - analysis/kinds/totals.ipynb
              - analysis/kinds/widened.ipynb
          - section: Rules and models
            contents:
              - analysis/models/interface.ipynb
              - analysis/models/changes.ipynb
              - analysis/models/designs.ipynb
              - analysis/models/hurdles.ipynb
              - analysis/models/joint.ipynb
              - analysis/models/known_errors.ipynb
              - analysis/models/margins.ipynb
              - analysis/models/one_score.ipynb
              - analysis/models/section_patterns.ipynb
              - analysis/models/shared_luck.ipynb
              - analysis/models/stand_ins.ipynb
              - analysis/rules/cuts.ipynb
              - analysis/rules/minimums.ipynb
          - section: Inside the verbs
            contents:
              - analysis/analyses.ipynb
              - analysis/arguments.ipynb
              - analysis/assumptions.ipynb
              - analysis/checked.ipynb
              - analysis/copies.ipynb
              - analysis/feeding.ipynb
              - analysis/methods.ipynb
              - analysis/plain_scores.ipynb
              - analysis/question.ipynb
              - analysis/subscores.ipynb
          - section: Inside the readers
            contents:
              - io/descriptions.ipynb
              - io/frequencies.ipynb
              - io/ratings.ipynb
              - io/scores.ipynb
              - io/wording.ipynb
              - io/columns/declared.ipynb
              - io/columns/families.ipynb
              - io/columns/keys.ipynb
              - io/columns/long_form.ipynb
              - io/columns/missing.ipynb
              - io/columns/other_tables.ipynb
              - io/columns/platforms.ipynb
              - io/columns/roles.ipynb
              - io/columns/selection.ipynb
              - io/columns/summaries.ipynb
              - io/columns/totals.ipynb
              - io/parameters/designs.ipynb
              - io/parameters/headings.ipynb
              - io/parameters/programs.ipynb
              - io/parameters/steps.ipynb
              - io/table/cells.ipynb
              - io/table/labels.ipynb
              - io/table/layout.ipynb
              - io/table/packed.ipynb
              - io/table/reader.ipynb
              - io/table/sources.ipynb
              - io/table/spreadsheet_files.ipynb
              - io/table/workbooks.ipynb
          - section: Inside the presentation
            contents:
              - api.ipynb
              - main.ipynb
              - core/plausibility.ipynb
              - present/answers.ipynb
              - present/command.ipynb
              - present/document.ipynb
              - present/frames.ipynb
              - present/rating_plots.ipynb
              - present/report.ipynb
              - present/style.ipynb
              - present/explorers/adaptive.ipynb
              - present/explorers/api.ipynb
              - present/explorers/board.ipynb
              - present/explorers/composites.ipynb
              - present/explorers/forms.ipynb
              - present/explorers/hidden.ipynb
              - present/explorers/irt.ipynb
              - present/explorers/models.ipynb
              - present/explorers/precision.ipynb
              - present/explorers/sampling.ipynb
              - present/reporting/candidate_file.ipynb
              - present/reporting/coefficients.ipynb
              - present/reporting/doubts.ipynb
              - present/reporting/findings.ipynb
              - present/reporting/first_page.ipynb
              - present/reporting/html_latex.ipynb
              - present/reporting/outline.ipynb
              - present/reporting/questions.ipynb
              - present/reporting/readable.ipynb
              - present/reporting/reproduction.ipynb
              - present/reporting/saving.ipynb
              - present/reporting/sections.ipynb
              - present/reporting/word_excel.ipynb
              - present/reporting/word_styles.ipynb
              - present/reporting/words.ipynb
          - section: Earlier import paths
            contents:
              - analysis/minimums.ipynb
              - classification/compare.ipynb
              - classification/intervals.ipynb
              - classification/methods.ipynb
              - classification/retest_model.ipynb
              - classification/subgroups.ipynb
