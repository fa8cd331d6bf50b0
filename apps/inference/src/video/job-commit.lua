-- Changes one video's job, counts the record and queues the outputs, unless the job has changed since it was read.
--
-- ARGV[3], ARGV[4]  the job as it was read, and as it is to be; each is JSON, or empty for none
-- ARGV[5]           the outputs, as JSON
-- options           id, uploadedMs, keepMs, listed (how many jobs the list holds), and topic and count for the record
-- Result            true, or false if the caller must read again

local JOB = shard .. ':job:' .. options.id -- string: JSON
local RECENT = shard .. ':recent' -- sorted set: job id by upload time

if (redis.call('GET', JOB) or '') ~= ARGV[3] then return finish(false) end
if ARGV[4] == '' then
  -- A repeat may be the retry of a push whose publishing failed.
  claim_due_outbox()
else
  redis.call('SET', JOB, ARGV[4], 'PX', options.keepMs)
  redis.call('ZADD', RECENT, options.uploadedMs, options.id)
  redis.call('ZREMRANGEBYRANK', RECENT, 0, -options.listed - 1)
  if ARGV[5] ~= '[]' then queue(ARGV[5]) end
end
if options.count then count(options.topic, options.count, 1) end
return finish(true)
