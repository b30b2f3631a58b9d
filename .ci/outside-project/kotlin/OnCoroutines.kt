import dev.ballast.examples.user.v1.GetUserRequest
import dev.ballast.examples.user.v1.User
import dev.ballast.examples.user.v1.UserServiceGrpcKt
import dev.ballast.grpc.Interceptors
import io.grpc.ManagedChannelBuilder
import io.grpc.Metadata
import io.grpc.ServerCall
import io.grpc.Status
import io.grpc.StatusException
import io.grpc.kotlin.CoroutineContextServerInterceptor
import io.grpc.netty.shaded.io.grpc.netty.NettyServerBuilder
import java.net.InetSocketAddress
import java.time.Duration
import java.util.concurrent.CountDownLatch
import java.util.concurrent.atomic.AtomicInteger
import kotlinx.coroutines.CompletableDeferred
import kotlinx.coroutines.CoroutineName
import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.awaitCancellation
import kotlinx.coroutines.currentCoroutineContext
import kotlinx.coroutines.flow.flowOf
import kotlinx.coroutines.flow.toList
import kotlinx.coroutines.runBlocking
import kotlinx.coroutines.withContext
import kotlinx.coroutines.withTimeout

// Coroutine handlers behind the chain, and each thing that docs/dependencies.md says of them.

private val attempts = AtomicInteger()
private val cancelled = CompletableDeferred<Unit>()
private val unblocked = CountDownLatch(1)

private fun user(name: String?): User = User.newBuilder().setName(name ?: "nobody").build()

private fun request(id: String): GetUserRequest = GetUserRequest.newBuilder().setId(id).build()

private class CoroutineUsers : UserServiceGrpcKt.UserServiceCoroutineImplBase() {
    override suspend fun getUser(request: GetUserRequest): User = when (request.id) {
        "broken" -> error("a secret")
        "flaky" -> if (attempts.incrementAndGet() == 1) throw StatusException(Status.UNAVAILABLE) else user("again")
        "slow" -> try { awaitCancellation() } finally { cancelled.complete(Unit) }
        "own timeout" -> withTimeout(1) { awaitCancellation() }
        "blocking" -> withContext(Dispatchers.IO) { unblocked.await(); user("late") }
        "wrapped" -> throw IllegalStateException("mine", StatusException(Status.NOT_FOUND.withDescription("downstream")))
        "context" -> user(currentCoroutineContext()[CoroutineName]?.name)
        else -> user("Ada")
    }

    override fun watchUser(request: GetUserRequest) = flowOf(user("one"), user("two"))
}

private object Naming : CoroutineContextServerInterceptor() {
    override fun coroutineContext(call: ServerCall<*, *>, headers: Metadata) = CoroutineName("named outside")
}

fun main() = runBlocking {
    val chain = Interceptors.createDefaultInterceptors { o ->
        o.timeout { it.duration(Duration.ofSeconds(3)) }.bulkhead { it.capacity(1) }
    }
    val server = NettyServerBuilder.forAddress(InetSocketAddress("127.0.0.1", 0))
        .addService(chain.wrap(CoroutineUsers()))
        .intercept(Naming)
        .build()
        .start()
    val channel = ManagedChannelBuilder.forAddress("127.0.0.1", server.port).usePlaintext().build()
    val stub = UserServiceGrpcKt.UserServiceCoroutineStub(channel)
    suspend fun expect(id: String, start: String) {
        val seen = try { stub.getUser(request(id)).name } catch (e: StatusException) { e.message!! }
        check(seen.startsWith(start)) { "For $id, expected $start, but got $seen" }
    }
    try {
        expect("ada", "Ada")
        expect("", "INVALID_ARGUMENT")
        expect("broken", "INTERNAL: Internal error")
        expect("flaky", "again")
        expect("slow", "DEADLINE_EXCEEDED: Request timeout")
        withTimeout(30_000) { cancelled.await() }
        expect("context", "named outside")
        expect("own timeout", "CANCELLED")
        expect("wrapped", "NOT_FOUND: downstream")
        expect("blocking", "DEADLINE_EXCEEDED")
        expect("ada", "Ada")
        check(stub.watchUser(request("ada")).toList().map { it.name } == listOf("one", "two"))
    } finally {
        unblocked.countDown()
        server.shutdownNow()
    }
}
