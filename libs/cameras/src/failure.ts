import { UserError } from '@matchday/core';

export type FailureKind =
  | 'wrong password'
  | 'wrong path'
  | 'no answer'
  | 'unknown codec'
  | 'bad address'
  | 'no picture'
  | 'no FFmpeg';

/** Why a camera gives no frame. Its message starts with the kind, and holds neither address nor password. */
export class CameraFailure extends UserError {
  constructor(
    readonly kind: FailureKind,
    readonly detail: string,
  ) {
    super(`${kind}: ${detail}`);
  }
}

/** HTTP and RTSP share their status codes. */
export function failureOfStatus(status: number): CameraFailure {
  if (status === 401 || status === 403)
    return new CameraFailure('wrong password', `the camera refused the user name or password (${status})`);
  if (status === 400 || status === 404)
    return new CameraFailure('wrong path', `the camera has no picture at that path (${status})`);
  return new CameraFailure('no picture', `the camera answered with status ${status}`);
}
