import type { StandIn, StandInPull, StandInRepository } from "./stand-in/types.ts";

export interface Stage {
  repository: StandInRepository;
  pull: StandInPull;
}

/** A repository and a pull request to rehearse with. */
export interface Scene {
  /** Whether anyone will answer a request for a review. */
  hasReviewer: boolean;
  open(standIn: StandIn): Promise<Stage>;
}
