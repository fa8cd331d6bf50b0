import { oneLine } from '@matchday/core';
import { withoutSecrets, type Login } from './address.js';
import { CameraFailure, failureOfStatus, type FailureKind } from './failure.js';

const CAUSES: [RegExp, FailureKind, string][] = [
  [/unknown keyword|Unrecognized option/, 'no FFmpeg', 'cameras need FFmpeg 5.1 or later; see FFMPEG_PATH'],
  [/failed: 461/, 'no picture', 'the camera will not send RTSP over TCP'],
  [/Connection refused/, 'no answer', 'nothing listens at that host and port'],
  [/Failed to resolve/, 'no answer', 'the host name is not known'],
  [/No route to host|unreachable|timed out/, 'no answer', 'the host cannot be reached'],
  [/file:.*No such file|Error opening input.*No such file/, 'wrong path', 'there is no such file'],
  [/Permission denied|Is a directory/, 'wrong path', 'the file cannot be read'],
  [
    /Decoder .*not found|no decoder found|Unsupported codec/i,
    'unknown codec',
    'set the camera to H.264 or H.265',
  ],
  // With no video to set up, there is nothing to play.
  [
    /matches no streams|does not contain any stream|PLAY failed: (455|501)/,
    'unknown codec',
    'the stream holds no video',
  ],
  [
    /not on whitelist|file:.*Invalid data|moov atom/,
    'unknown codec',
    'it is not a video of a kind that is read',
  ],
  [
    /Impossible to open[^]*(Invalid data|End of file|reset by peer)/,
    'no answer',
    'what listens there does not speak RTSP',
  ],
];

/** Names the cause from FFmpeg's error output. Its exit code says nothing: it is 0 when a camera drops. */
export function failureOfFfmpeg(errors: string, hadFrames: boolean, login?: Login): CameraFailure {
  if (hadFrames) return new CameraFailure('no answer', 'the stream ended');
  const [, status] = /method \w+ failed: (?!455|461|501)(\d{3})/.exec(errors) ?? [];
  if (status) return failureOfStatus(Number(status));
  const [, kind, detail] = CAUSES.find(([form]) => form.test(errors)) ?? [];
  if (kind) return new CameraFailure(kind, detail!);
  // The last piece may be a line cut short, with half a password in it.
  const [first] = withoutSecrets(errors, login)
    .replaceAll(/\[[^\]]* @ [^\]]*\] /g, '')
    .split('\n')
    .slice(0, -1);
  return new CameraFailure('no picture', first ? `FFmpeg says: ${oneLine(first, 160)}` : 'the stream ended');
}
