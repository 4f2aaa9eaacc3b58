# Means and Tukey's comparisons for simulated tables of each design, with gaps and a covariate.
# `python tests/analysis/test_emmeans.py`, with tests/ on PYTHONPATH, writes the tables and runs this to remake emmeans.json.
suppressMessages({library(lmerTest); library(emmeans)})
emm_options(lmer.df = "satterthwaite", msg.interaction = FALSE)
answers <- lapply(jsonlite::fromJSON(file("stdin"), simplifyDataFrame = FALSE), function(case) {
  d <- read.csv(text = case$table, colClasses = c(block = "factor"))
  fit <- lmer(as.formula(case$formula), d, control = lmerControl("bobyqa", optCtrl = list(rhoend = 1e-10)))
  means <- summary(emmeans(fit, rev(intersect(c("A", "B", "C"), names(d)))))
  list(mean = means$emmean, std_error = means$SE, df = means$df, tukey = summary(pairs(emmeans(fit, ~ A | B)))$p.value)
})
cat(jsonlite::toJSON(answers, digits = 7), "\n")
