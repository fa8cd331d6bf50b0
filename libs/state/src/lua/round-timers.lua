-- What follows a round's commit. Its windows expire as fixed windows do.

-- Moves one piece of its outputs to the outbox. The timer is due at the round's end, which keeps rounds in order.
function on_due.release(round)
  local piece = redis.call('LPOP', outputs_key(round))
  if not piece then return end
  queue(piece)
  spend(#piece * 4)
  redis.call('ZADD', TIMERS, round, 'release:' .. round)
end

on_due['drop-carried'] = function()
  if redis.call('EXISTS', ROUNDS) == 0 then return redis.call('UNLINK', CARRIED) end
  redis.call('ZADD', CHORES, now_ms + options.sizeMs + options.retentionMs, 'drop-carried:')
end
