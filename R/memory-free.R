# The memory that this process can still take.

# What the system has free, or less under a limit on the process or on one of its control groups.
free_memory <- function() {
  if (!ps::ps_is_supported()) {
    return(Inf)
  }
  min(
    ps::ps_system_memory()$avail,
    number_in("/proc/self/limits", "^Max address space") -
      ps::ps_memory_info(ps::ps_handle())[["vms"]],
    control_group_room()
  )
}

system_lines <- function(path) {
  if (file.access(path, 4) == 0) readLines(path, warn = FALSE) else character()
}

# The first number on a line of a system file, or `otherwise` if there is none.
number_in <- function(path, line = "", otherwise = Inf) {
  text <- grep(line, system_lines(path), value = TRUE)
  c(as.double(regmatches(text, regexpr("[0-9]+", text))), otherwise)[1]
}

# What the two versions of Linux's control groups call the same things.
control_group_versions <- list(
  list(
    member = "^[0-9]+:([^:]*,)?memory(,[^:]*)?:", mount = " - cgroup \\S+ (\\S*,)?memory(,|$)",
    limit = "memory.limit_in_bytes", used = "memory.usage_in_bytes",
    cache = c("^total_inactive_file ", "^total_active_file ")
  ),
  list(
    member = "^0::", mount = " - cgroup2 ", limit = "memory.max", used = "memory.current",
    cache = c("^inactive_file ", "^active_file ")
  )
)

# Slurm limits a job, and runs its tasks in groups below that one. So every group on the way up
# counts, each with what all of its processes use. Cached files give way, and do not count.
control_group_room <- function(process = "/proc/self") {
  rooms <- lapply(control_group_versions, function(version) {
    vapply(control_group_folders(version, process), function(folder) {
      read <- function(name, line = "", otherwise = 0) {
        number_in(file.path(folder, name), line, otherwise)
      }
      cache <- sum(vapply(version$cache, read, 0, name = "memory.stat"))
      read(version$limit, otherwise = Inf) - max(read(version$used) - cache, 0)
    }, 0)
  })
  max(min(unlist(rooms), Inf), 0)
}

# The folders of the process's group and of those above it, as far as they are mounted.
control_group_folders <- function(version, process) {
  lines <- function(name, start) grep(start, system_lines(file.path(process, name)), value = TRUE)
  steps <- function(path) Filter(nzchar, unlist(strsplit(path, "/", fixed = TRUE)))
  own <- steps(sub(version$member, "", lines("cgroup", version$member)))
  unlist(lapply(strsplit(lines("mountinfo", version$mount), " "), function(fields) {
    # A container sees its own group at the mount point, and nothing above it.
    top <- steps(fields[4])
    below <- if (identical(own[seq_along(top)], top)) own[seq_along(own) > length(top)]
    Reduce(file.path, below, gsub("\\040", " ", fields[5], fixed = TRUE), accumulate = TRUE)
  }))
}
