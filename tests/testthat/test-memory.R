test_that("a job too large for memory is refused, with its size and a setting to lower", {
  withr::local_options(inhompp.memory = 1e7)
  refused <- function(code, regexp) expect_refusal(code, regexp, "inhompp_error_memory")
  refused(simulate(ipp_model(no_interaction(1e4)), 100), "100.2 MB.*10 MB.*`nsim`")
  refused(simulate(ipp_model(strauss(1e-4, 1e6, 0.5))), "smaller window")
  refused(ipp_envelope(ipp_fit(pines), nsim = 1e4), "curves.*`nsim`")
  # A likelihood draws its sample in parts that fit, unless a pattern of each chain is too much.
  fit <- function() ipp_fit(pines, strauss(0.02), by_trend(~ sqrt(x)), "likelihood")
  expect_true(with_seed(1, fit())$converged)
  withr::with_options(list(inhompp.memory = 1e6), refused(fit(), "likelihood.*polynomial"))
  refused(kernel_intensity(pines, 0.1, dimyx = 4000), "`dimyx`")
})

test_that("the system's own limit holds without the option", {
  skip_if_not(ps::ps_is_supported())
  expect_refusal(simulate(ipp_model(no_interaction(1e7)), 1e6), "PB", "inhompp_error_memory")
})

# Stands in for /proc/self and the control groups. In `mounts`, a @ is the folder that holds them.
fake_process <- function(groups, mounts, files, frame = parent.frame()) {
  root <- withr::local_tempdir(.local_envir = frame)
  files <- c(files, list(cgroup = groups, mountinfo = sub("@", root, mounts, fixed = TRUE)))
  for (name in names(files)) {
    dir.create(dirname(file.path(root, name)), FALSE, TRUE)
    writeLines(files[[name]], file.path(root, name))
  }
  root
}

test_that("the limit of a Slurm job is seen from its task, in both versions of control groups", {
  first <- fake_process(
    c("5:cpu,cpuacct:/other", "4:memory:/slurm/job_7/task_0", "0::/"),
    c("33 32 0:30 / @/cpu rw - cgroup cgroup rw,cpu",
      "36 32 0:33 / @/m rw - cgroup cgroup rw,memory"),
    list(
      `m/memory.limit_in_bytes` = "9223372036854771712",
      `m/slurm/job_7/memory.limit_in_bytes` = "1000", `m/slurm/job_7/memory.usage_in_bytes` = "700",
      `m/slurm/job_7/memory.stat` = c("inactive_file 1", "total_inactive_file 150"),
      `m/slurm/job_7/task_0/memory.limit_in_bytes` = "9223372036854771712",
      `m/slurm/job_8/memory.limit_in_bytes` = "5"
    )
  )
  expect_equal(control_group_room(first), 450)
  second <- fake_process(
    "0::/system.slice/job_7/task_0", "42 32 0:39 / @/g rw shared:9 - cgroup2 cgroup2 rw",
    list(
      `g/system.slice/job_7/memory.max` = "2000", `g/system.slice/job_7/memory.current` = "900",
      `g/system.slice/job_7/memory.stat` = c("anon 600", "inactive_file 200", "active_file 100"),
      `g/system.slice/job_7/task_0/memory.max` = "max"
    )
  )
  expect_equal(control_group_room(second), 1400)
})

test_that("a container's limit is seen at its mount point, and no limit is no bound", {
  first <- fake_process(
    "4:memory:/docker/ab", "36 32 0:33 /docker/ab @/m ro - cgroup cgroup rw,memory",
    list(`m/memory.limit_in_bytes` = "800", `m/memory.usage_in_bytes` = "300")
  )
  expect_equal(control_group_room(first), 500)
  mount <- "42 32 0:39 / @/g rw - cgroup2 cgroup2 rw"
  expect_equal(control_group_room(fake_process("0::/", mount, list(`g/memory.max` = "64"))), 64)
  expect_equal(control_group_room(fake_process("0::/", mount, list(`g/memory.max` = "max"))), Inf)
  expect_equal(control_group_room(withr::local_tempdir()), Inf)
})
