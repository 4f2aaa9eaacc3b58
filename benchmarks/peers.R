# Seconds for one fit by an R package: Rscript peers.R lmer|glmer|estimatr table.csv
# The table has the columns draw, plot, A, B and y. Each draw is fitted once, after a warm-up.
arguments <- commandArgs(trailingOnly = TRUE)
table <- read.csv(arguments[2])
fit <- switch(arguments[1],
  lmer = function(d) vcov(lme4::lmer(y ~ A * B + (1 | plot), d)),
  glmer = function(d) vcov(lme4::glmer(y ~ A * B + (1 | plot), d, family = binomial)),
  estimatr = function(d) estimatr::lm_robust(y ~ A * B, d, clusters = plot, se_type = "CR2")
)
draws <- split(table, table$draw)
invisible(fit(draws[[1]]))
cat(system.time(for (d in draws) fit(d))[["elapsed"]] / length(draws))
