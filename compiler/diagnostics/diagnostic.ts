/** Users' mistakes, as data. */

/** Offsets into a source's text, in UTF-16 code units; the end is exclusive. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

/** A mistake in the source that is being compiled. */
export interface Problem {
  /** A warning does not stop the compilation. Without a severity, a problem is an error. */
  readonly severity?: "warning";
  /** `stage/what`, stable across releases. */
  readonly code: string;
  readonly span: Span;
  /** Capitalised, with no final period. */
  readonly message: string;
  /** The way out. */
  readonly help: string;
}

/** Takes note of a mistake; the stage carries on, so that one run finds several. */
export type Report = (problem: Problem) => void;

/** A mistake that the stage cannot carry on from. The pipeline reports it. */
export class Fatal extends Error {
  constructor(readonly problem: Problem) {
    super(problem.message);
  }
}

/** For what has no place of its own in the source. */
export const NOWHERE: Span = { start: 0, end: 0 };
