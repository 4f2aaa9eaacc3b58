# Fits regressions with lmerTest, and writes the fits to lmertest.json with the tables that were simulated for them.
# Run in this folder, with the folder 'shared' beside the checkout: Rscript lmertest.R [that folder]
suppressMessages(library(lmerTest))
options(contrasts = c("contr.sum", "contr.poly"))
shared <- c(commandArgs(TRUE), "../../../../shared")[1]
control <- lmerControl(optimizer = "bobyqa", optCtrl = list(rhoend = 1e-10), check.scaleX = "ignore")
set.seed(3)

fit <- function(data, formula, arguments, file = NULL, at = NULL) {
  model <- suppressMessages(lmer(formula, data, control = control))
  name <- function(labels) gsub("I\\((.*?)\\)", "\\1", sub("(Intercept)", "Intercept", labels, fixed = TRUE))
  found <- coef(summary(model))
  tests <- anova(model)
  out <- list(
    arguments = arguments, variances = as.data.frame(VarCorr(model))$vcov,
    coefficients = list(term = name(rownames(found)), estimate = found[, 1], std_error = found[, 2], df = found[, 3],
                        p_value = found[, 5]),
    tests = list(term = name(rownames(tests)), statistic = tests$`F value`, df_den = tests$DenDF))
  if (!is.null(at)) {
    found <- contest(model, model.matrix(delete.response(terms(model)), at), joint = FALSE)
    out$at <- as.list(at)
    out$predictions <- list(estimate = found$Estimate, conf_low = found$lower, conf_high = found$upper)
  }
  c(out, if (is.null(file)) list(table = as.list(data)) else list(file = file))
}

from_file <- function(file, outcome, plot, terms, ...) {
  formula <- reformulate(c(sub("(.*\\^2)", "I(\\1)", terms), sprintf("(1 | `%s`)", plot)), outcome)
  data <- read.csv(file.path(shared, file), check.names = FALSE)
  fit(data, formula, list(outcome = outcome, whole_plot = plot, terms = terms), file, ...)
}

# In real units, with runs lost
surface <- expand.grid(speed = c(20, 35, 50), plot = 1:8)
surface$temp <- c(150, 150, 175, 175, 175, 200, 200, 190)[surface$plot]
surface$y <- with(surface, round(9 - (temp - 180)^2 / 400 + speed * temp / 900 + rnorm(8)[plot] + rnorm(24) / 2, 2))
surface <- surface[-c(2, 13), ]

# In blocks, with a categorical factor
coated <- expand.grid(coat = c("a", "b", "c"), heat = c(-1, 0, 1), day = 1:3)
coated$oven <- coated$heat + 2
coated$y <- with(coated, round(heat * as.integer(coat) + day + rnorm(9)[3 * day + oven - 3] + rnorm(27) / 2, 2))
coated <- transform(coated[-c(4, 20), ], day = factor(day))

# In three stages
staged <- expand.grid(c = c(-1, 1), b = c(-1, 1), plot = 1:6)
staged$a <- rep(c(-1, 1), 3)[staged$plot]
staged$y <- with(staged, round(a + b * c + 2 * rnorm(6)[plot] + rnorm(12)[2 * plot - (b < 0)] + rnorm(24) / 2, 2))
staged <- staged[-5, ]

quadratic <- c("temp", "speed", "temp:speed", "temp^2", "speed^2")
fits <- list(
  daewr_cakeb = from_file("experiments/daewr_cakeb.csv", "y", "Ovenrun", c("x1", "x2", "x1:x2", "x1^2", "x2^2"),
                          at = data.frame(x1 = c(0.3, -1), x2 = c(-0.5, 1))),
  daewr_cpipe = from_file("experiments/daewr_cpipe.csv", "y", "WP", c(
    "A", "B", "P", "Q", "A:B", "A:P", "A:Q", "B:P", "B:Q", "P:Q", "A^2", "B^2", "P^2", "Q^2")),
  fractional = from_file("cases/fractional.csv", "Y", "Whole Plots", c("Temp", "Humidity", "Speed", "Load", "Resin")),
  centre_points = from_file("cases/centre_points.csv", "Y", "Block1", c("X3", "X1", "X2", "X3^2")),
  unreplicated = from_file("cases/unreplicated.csv", "Strength", "WP",
                           c("Temp", "Pressure", "Gas", "Speed", "Film", "Temp:Film")),
  real_units = fit(surface, y ~ temp * speed + I(temp^2) + I(speed^2) + (1 | plot),
                   list(whole_plot = "plot", terms = quadratic), at = data.frame(temp = c(160, 200), speed = c(44, 20))),
  lacking_a_lower_term = fit(surface, y ~ speed + speed:temp + I(temp^2) + (1 | plot),
                             list(whole_plot = "plot", terms = c("speed", "temp:speed", "temp^2"))),
  blocks = fit(coated, y ~ day + heat * coat + (1 | day:oven),
               list(whole_plot = "oven", block = "day", terms = "heat*coat")),
  three_stages = fit(staged, y ~ a * b * c + (1 | plot) + (1 | plot:b),
                     list(whole_plot = "plot", units = list(list("plot", "b")), terms = "a*b*c"))
)
jsonlite::write_json(fits, "lmertest.json", digits = I(8), auto_unbox = TRUE)
