/** A `line` record, and its time. */
export interface Frame {
  area: string;
  image: string;
  timeMs: number;
}

/** The folder of the camera that took the picture, if the camera agent wrote it. */
export function cameraOf(image: string): string | undefined {
  return /^gs:\/\/[^/]+\/cameras\/[^/]+\//.exec(image)?.[0];
}
