import type { Plan } from "../../../dsl/plan.ts";
import type { Retry } from "../../retry.ts";
import type { Services } from "../../services.ts";
import type { RunState } from "../../state/run_state.ts";
import type { TaskOrder } from "../frames.ts";
import type { Layout } from "../layout.ts";
import type { Post } from "./post.ts";

/** What the parts of one task share. */
export interface Setting {
  readonly plan: Plan;
  readonly layout: Layout;
  readonly order: TaskOrder;
  readonly post: Post;
  readonly services: Services;
  readonly state: RunState;
  readonly retry: Retry;
}
