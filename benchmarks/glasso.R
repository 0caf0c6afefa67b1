# Times R's glasso for benchmarks/solver.py. Matrices travel as raw doubles in one folder.
#   Rscript glasso.R FOLDER P single LAMBDA THRESHOLD
#   Rscript glasso.R FOLDER P grid A THRESHOLD TOLERANCE
library(glasso)

args <- commandArgs(trailingOnly = TRUE)
p <- as.integer(args[2])
numbers <- as.numeric(args[-(1:3)])
fetch <- function(name) {
  path <- file.path(args[1], name)
  readBin(path, "double", file.size(path) / 8)
}
store <- function(values, name) writeBin(as.vector(values), file.path(args[1], name))
S <- matrix(fetch("S"), p, p)

precision <- function(S, lambda, threshold) {
  C <- glasso(S, lambda, thr = threshold, penalize.diagonal = FALSE)$wi
  (C + t(C)) / 2
}

# Coordinate descent on (d - target)' C (d - target) / 2 + penalty |d|.
lasso <- function(C, target, penalty, d) {
  slope <- drop(C %*% (target - d))
  repeat {
    for (j in seq_len(p)) {
      free <- slope[j] + C[j, j] * d[j]
      new <- sign(free) * max(abs(free) - penalty, 0) / C[j, j]
      if (new != d[j]) {
        slope <- slope - C[, j] * (new - d[j])
        d[j] <- new
      }
    }
    if (max(ifelse(d == 0, abs(slope) - penalty, abs(slope - penalty * sign(d)))) < 1e-4) return(d)
  }
}

# The paper's Algorithm 1 for two classes: alternate until neither C nor delta moves.
alternate <- function(lambda1, lambda2, target, A, threshold, tolerance) {
  d <- target
  C <- 0
  for (step in 1:200) {
    before <- list(C = C, d = d)
    C <- precision(S + A * tcrossprod(d - target), lambda1, threshold)
    d <- lasso(C, target, lambda2 / (2 * A), d)
    if (sum((C - before$C)^2) < tolerance && sum((d - before$d)^2) < tolerance) break
  }
  c(C, d)
}

seconds <- system.time({
  if (args[3] == "single") {
    result <- precision(S, numbers[1], numbers[2])
  } else {
    cells <- matrix(fetch("cells"), nrow = 2)
    target <- fetch("T")
    result <- apply(cells, 2, function(cell) alternate(cell[1], cell[2], target, numbers[1], numbers[2], numbers[3]))
  }
})
store(result, "result")
cat(seconds[["user.self"]] + seconds[["sys.self"]])
