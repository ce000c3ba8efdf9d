//! A simulation of a very large bake on a cluster, from the task times and file traffic of a real one.
//!
//! The large model is many files like the one that was baked. Each step gets as many more tasks, or its one task takes as much
//! longer, and finer levels are added. Batches of tasks then go in order to the first free worker, as they do on a cluster.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fmt::Write;
use std::time::Duration;

use anyhow::{Result, ensure};
use patchtree_bake::{Report, StepTimes, TaskTimes, batches};

/// Below this a level is sampled more densely than a large one, so the steps that read its samples scale up too far.
const LEAST_FAIR_TRIANGLES: u64 = 1 << 23;

/// Each has one thread.
const WORKERS: [usize; 5] = [16, 32, 64, 128, 256];

/// These follow the baker: how many files it gathers into one, and its driver's threads.
const GATHERED_FILES: f64 = 256.0;
const DRIVER_THREADS: f64 = 16.0;

/// The time that Dask's scheduler and the driver spend on an assignment, and that a step waits for its first and last message.
const ASSIGNMENT_SECONDS: f64 = 0.005;
const STEP_SECONDS: f64 = 0.03;

/// What is assumed of a shared file system.
struct FileSystem {
    name: &'static str,
    /// Bytes a second, for one worker and for all together.
    worker_rate: f64,
    total_rate: f64,
    /// The wait to open, create or remove a file.
    file_seconds: f64,
}

const FILE_SYSTEMS: [FileSystem; 3] = [
    FileSystem { name: "no waiting", worker_rate: f64::INFINITY, total_rate: f64::INFINITY, file_seconds: 0.0 },
    FileSystem { name: "parallel, 20 GB/s, 0.3 ms", worker_rate: 1e9, total_rate: 20e9, file_seconds: 0.3e-3 },
    FileSystem { name: "one server, 3 GB/s, 0.5 ms", worker_rate: 1e9, total_rate: 3e9, file_seconds: 0.5e-3 },
];

/// A step of the large bake.
#[derive(Default)]
struct Step {
    /// The processor seconds of each task.
    tasks: Vec<f64>,
    /// Those of planning, which no task runs beside.
    serial: f64,
    bytes: f64,
    files_opened: f64,
    /// Whether its tasks are the driver's, and remove files.
    is_removal: bool,
}

/// Where the time of a simulated bake goes, in seconds.
#[derive(Default)]
struct Outcome {
    /// What it would take if all workers were always busy.
    ideal: f64,
    single_tasks: f64,
    uneven_ends: f64,
    bandwidth: f64,
    driver: f64,
}

impl Outcome {
    fn seconds(&self) -> f64 {
        self.ideal + self.single_tasks + self.uneven_ends + self.bandwidth + self.driver
    }
}

/// Adds a table for a mesh of so many `triangles`.
pub(super) fn describe(report: &Report, triangles: u64, text: &mut String) -> Result<()> {
    ensure!((1..=triangles).contains(&report.source_triangles), "only a mesh can be simulated, and only a larger one");
    let steps = scale_up(&report.timeline.steps, triangles as f64 / report.source_triangles as f64);
    if report.source_triangles < LEAST_FAIR_TRIANGLES {
        writeln!(
            text,
            "The recorded model is too small for a fair simulation, which needs {LEAST_FAIR_TRIANGLES} triangles."
        )?;
    }
    let terabytes = steps.iter().map(|step| step.bytes).sum::<f64>() / 1e12;
    let tasks: usize = steps.iter().map(|step| step.tasks.len()).sum();
    writeln!(text, "By simulation, {triangles} such triangles make {tasks} tasks, which move {terabytes:.1} TB.\n")?;
    writeln!(text, "| File system | Workers | Seconds | Efficiency | Largest loss |\n|---|--:|--:|--:|---|")?;
    for file_system in &FILE_SYSTEMS {
        let alone = simulate(&steps, 1, file_system).seconds();
        for workers in WORKERS {
            let outcome = simulate(&steps, workers, file_system);
            let seconds = outcome.seconds();
            let percent = 100.0 * alone / (workers as f64 * seconds);
            let losses = [
                ("steps of one task", outcome.single_tasks),
                ("workers idle at the ends of steps", outcome.uneven_ends),
                ("the file system's bandwidth", outcome.bandwidth),
                ("the driver and the scheduler", outcome.driver),
            ];
            let (cause, loss) =
                losses.into_iter().fold(losses[0], |most, next| if next.1 > most.1 { next } else { most });
            writeln!(
                text,
                "| {} | {workers} | {seconds:.0} | {percent:.0}% | {cause}, {loss:.0} s |",
                file_system.name
            )?;
        }
    }
    Ok(writeln!(text)?)
}

/// The level that a step belongs to, which is the first number in its name.
fn level_of(step: &StepTimes) -> Option<u32> {
    step.name.split('-').find_map(|word| word.parse().ok())
}

/// The steps of a model that is `factor` times as large. Level 1 stands for each of the levels that it gains.
fn scale_up(recorded: &[StepTimes], factor: f64) -> Vec<Step> {
    let most_tasks = recorded.iter().filter(|step| step.name == "cut-0").map(|step| step.tasks.len()).sum::<usize>();
    let mut steps = Vec::new();
    for step in recorded {
        let factors: Vec<f64> = match level_of(step) {
            None | Some(0) => vec![factor],
            // What is left of the factor after the whole halvings makes the last of them a little larger than recorded.
            Some(1) => std::iter::successors(Some(factor), |factor| (*factor >= 2.0).then_some(factor / 2.0)).collect(),
            Some(_) => vec![1.0],
        };
        steps.extend(factors.into_iter().map(|factor| scale_step(step, factor, most_tasks as f64)));
    }
    steps
}

fn scale_step(step: &StepTimes, factor: f64, buckets: f64) -> Step {
    let total = |task: &TaskTimes| (task.own + task.parts.iter().sum::<Duration>()).as_secs_f64();
    let recorded: Vec<f64> = step.tasks.iter().map(total).collect();
    let serial = step.serial.as_secs_f64();
    let bytes = factor * (step.traffic.bytes_read + step.traffic.bytes_written) as f64;
    let files_opened = step.traffic.files_opened as f64;
    let is_named = |starts: &[&str]| starts.iter().any(|start| step.name.starts_with(start));
    // The driver plans for all tasks, and each worker then reads that plan, which takes about as long.
    let planning = 2.0 * factor * serial;

    if is_named(&["fix-", "measure-", "divide-", "index"]) {
        // A tree of more buckets is deeper as well. The task reads gathered files, at most those of all levels.
        let deepening =
            if is_named(&["fix-"]) { (factor * buckets).max(2.0).log2() / buckets.max(2.0).log2() } else { 1.0 };
        let tasks = vec![recorded.iter().sum::<f64>() * factor * deepening];
        let files_opened = files_opened + 2.0 * factor * buckets / GATHERED_FILES;
        return Step { tasks, serial: planning, bytes, files_opened, is_removal: false };
    }
    let count = (factor * recorded.len() as f64).round() as usize;
    let mut tasks: Vec<f64> = recorded.iter().copied().cycle().take(count).collect();
    let serial = match step.name.as_str() {
        // One process takes turns to write, where each worker of a cluster writes its own pages.
        "write" => {
            tasks.iter_mut().for_each(|task| *task += serial / recorded.len() as f64);
            0.0
        }
        // Training a codebook takes as long for any model, and so do starting and ending.
        "bake-0" | "bake-1" | "open" | "tidy" => serial,
        _ => planning,
    };
    Step { tasks, serial, bytes, files_opened: factor * files_opened, is_removal: is_named(&["remove-"]) }
}

fn simulate(steps: &[Step], workers: usize, file_system: &FileSystem) -> Outcome {
    // Removing a file is two requests, and the driver's threads share them.
    let removal_seconds = 2.0 * file_system.file_seconds / DRIVER_THREADS;
    let mut outcome = Outcome::default();
    for step in steps {
        let count = step.tasks.len() as f64;
        outcome.driver += step.serial;
        if step.is_removal {
            const FILES_PER_TASK: f64 = 16.0;
            outcome.driver +=
                step.tasks.iter().sum::<f64>() / DRIVER_THREADS + count * FILES_PER_TASK * removal_seconds;
        } else if count > 0.0 {
            let waiting = (step.bytes / file_system.worker_rate + step.files_opened * file_system.file_seconds) / count;
            let (length, assignments) = schedule(&step.tasks, waiting, workers);
            let ideal = (step.tasks.iter().sum::<f64>() + count * waiting) / workers as f64;
            outcome.ideal += ideal;
            *(if count > 1.0 { &mut outcome.uneven_ends } else { &mut outcome.single_tasks }) += length - ideal;

            // These go on beside the tasks, and hold them up only if they take longer. A task frees about two files.
            let moving = step.bytes / file_system.total_rate;
            let driving = assignments as f64 * ASSIGNMENT_SECONDS + 2.0 * count * removal_seconds;
            outcome.bandwidth += (moving - length).max(0.0);
            outcome.driver += STEP_SECONDS + (driving - length.max(moving)).max(0.0);
        }
    }
    outcome
}

/// When the last task ends, if each also waits for so long, and how many batches they make.
fn schedule(tasks: &[f64], waiting: f64, workers: usize) -> (f64, usize) {
    let mut ends: BinaryHeap<_> = (0..workers).map(|_| Reverse(Duration::ZERO)).collect();
    let mut count = 0;
    for batch in batches(tasks, workers) {
        let mut first_free = ends.peek_mut().expect("there is a worker");
        first_free.0 += Duration::from_secs_f64(batch.iter().map(|task| task + waiting).sum());
        count += 1;
    }
    (ends.into_iter().map(|Reverse(end)| end).max().unwrap_or_default().as_secs_f64(), count)
}
