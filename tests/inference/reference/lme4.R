# Simulates small 2x2 split-plots, fits them with lmerTest and lme4, and writes both to lme4.json.
# Run in this folder: Rscript lme4.R
suppressMessages(library(lmerTest))
set.seed(1)
effects <- rbind(c(-1, -1, 1, 1), c(-1, 1, -1, 1), c(1, -1, -1, 1)) / 2

linear <- function(plots, units, plot_sd) {
  plot <- rep(seq_len(sum(plots)), each = sum(units))
  cell <- factor(2 * rep(0:1, plots)[plot] + rep(0:1, units))
  y <- round(as.integer(cell) + rnorm(sum(plots), sd = plot_sd)[plot] + rnorm(length(plot)), 2)
  fit <- suppressMessages(lmer(y ~ 0 + cell + (1 | plot)))
  found <- contest(fit, effects, joint = FALSE)
  list(plots = plots, units = units, y = y, estimate = found$Estimate, std_error = found$`Std. Error`,
       df = found$df, singular = isSingular(fit))
}

logistic <- function(plots, units, plot_sd) {
  plot <- rep(seq_len(sum(plots)), each = 2)
  cell <- factor(2 * rep(0:1, plots)[plot] + 0:1)
  trials <- rep(units, sum(plots))
  ones <- rbinom(length(plot), trials, plogis(as.integer(cell) / 3 - 1 + rnorm(sum(plots), sd = plot_sd)[plot]))
  control <- glmerControl(optimizer = "bobyqa", tolPwrss = 1e-13, optCtrl = list(rhoend = 1e-9))
  fit <- suppressMessages(glmer(cbind(ones, trials - ones) ~ 0 + cell + (1 | plot), family = binomial, control = control))
  list(plots = plots, units = units, ones = ones, logits = unname(fixef(fit)), variance = VarCorr(fit)$plot[1],
       std_error = sqrt(diag(as.matrix(vcov(fit)))), log_likelihood = logLik(fit)[1] - sum(lchoose(trials, ones)))
}

fits <- list(
  note = "Simulated data, with fits by lme4 and lmerTest. Made by lme4.R.",
  linear = list(linear(c(4, 4), c(2, 2), 1), linear(c(6, 3), c(1, 3), 2), linear(c(3, 5), c(2, 1), 0),
                linear(c(3, 3), c(2, 2), 0), linear(c(3, 3), c(1, 1), 0)),
  logistic = list(logistic(c(20, 20), c(20, 20), 1), logistic(c(9, 4), c(3, 7), 1.5), logistic(c(6, 6), c(10, 10), 0),
                  logistic(c(5, 5), c(8, 8), 0), logistic(c(20, 20), c(20, 20), 4), logistic(c(20, 20), c(20, 20), 200))
)
jsonlite::write_json(fits, "lme4.json", digits = 9, auto_unbox = TRUE)
