export type RunStatus = "queued" | "in_progress" | "completed" | "waiting" | "requested" | "pending";
export type Conclusion = "success" | "failure" | "neutral" | "cancelled" | "skipped" | "timed_out" | "action_required";

interface JobContext {
  /** The commit that the check is attached to. */
  sha: string;
  /** 1, then one more for each re-run. */
  attempt: number;
  event: "push" | "pull_request";
  branch: string;
  /** A file of the commit under test, as UTF-8. For a pull request that is its merge with the base. */
  read(path: string): Promise<string | undefined>;
}

export interface JobResult {
  conclusion: Conclusion;
  /** The output of the step. It is wrapped in the format of an Actions log. */
  log?: string;
  /** The script that the log shows as the step. Default: the job's name. */
  command?: string;
  annotations?: CheckAnnotation[];
}

export interface Job {
  name: string;
  /** A script for `bash -e`, several as steps in one checkout, or a function that stands for them. */
  run: string | string[] | ((context: JobContext) => JobResult | Promise<JobResult>);
  env?: Record<string, string>;
  /** Ends as `skipped` while the pull request is a draft. */
  skipOnDraft?: boolean;
}

export interface Workflow {
  name: string;
  /** Default `.github/workflows/NAME.yml`, in lower case. No file there is read or made. */
  path?: string;
  /** Default both. `push` means pushes to the default branch and to the base of any open pull request. */
  on?: ("push" | "pull_request")[];
  jobs: Job[];
}

export interface CheckAnnotation {
  path: string;
  line: number;
  endLine?: number;
  level?: "notice" | "warning" | "failure";
  message: string;
}

export interface HandCheckRun {
  name: string;
  /** The slug of the app that reports it. Default `other-ci`. */
  app?: string;
  /** Default: `completed` with a conclusion, else `in_progress`. */
  status?: RunStatus;
  conclusion?: Conclusion;
  title?: string;
  summary?: string;
  text?: string;
  annotations?: CheckAnnotation[];
}

export interface HandStatus {
  context: string;
  state: "pending" | "success" | "failure" | "error";
  description?: string;
  targetUrl?: string;
}

export interface HandWorkflowRun {
  name: string;
  path?: string;
  /** Default `pull_request`. */
  event?: string;
  /** Both default to what the jobs add up to. */
  status?: RunStatus;
  conclusion?: Conclusion | "startup_failure";
  /** A job with no conclusion stays in progress. Its log is served as it is. */
  jobs?: { name: string; conclusion?: Conclusion; log?: string }[];
}
