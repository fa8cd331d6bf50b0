-- Ends a lease, and stores the work's result only if the caller still holds it.
--
-- KEYS[1]  the lease     ARGV[1]  the caller's token
-- KEYS[2]  the result    ARGV[2]  its value (absent to give up), ARGV[3] how long to keep it, in ms
-- Reply    1 if the lease was still held

if redis.call('GET', KEYS[1]) ~= ARGV[1] then return 0 end
redis.call('DEL', KEYS[1])
if ARGV[2] then redis.call('SET', KEYS[2], ARGV[2], 'PX', ARGV[3]) end
return 1
