package dev.ballast.grpc.races;

import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static io.grpc.Status.Code.DEADLINE_EXCEEDED;
import static io.grpc.Status.Code.UNAVAILABLE;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.Side;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.Chains;
import dev.ballast.grpc.scenario.harness.GrpcJavaTransport;
import dev.ballast.grpc.scenario.harness.Handler;
import dev.ballast.grpc.scenario.harness.Run;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.harness.SentCall;
import java.util.List;
import java.util.concurrent.Executor;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledForJreRange;
import org.junit.jupiter.api.condition.JRE;

@EnabledForJreRange(min = JRE.JAVA_21)
class VirtualThreadsTest extends Scenarios {
    private static final Executor VIRTUAL = task -> invoke(null, "startVirtualThread", task);

    VirtualThreadsTest() {
        super(GrpcJavaTransport.netty().withServer(server -> server.executor(VIRTUAL)));
    }

    @Test
    void firstQueuedAndRetriedHandlersRunOnVirtualThreadsInTheirCallsContext() {
        service.script(Handler.blocking(), Handler.failing(UNAVAILABLE), Handler.echo());
        Caller caller = rig.start(
                Side.SERVER, Chains.withOnePermit(o -> o.executor(VIRTUAL).retry(Chains::quickly)));
        SentCall first = caller.call("first");
        Run blocked = service.run(0);
        SentCall queued = caller.call("queued").awaitArrival();

        blocked.unblock();
        first.expectOk("first");
        queued.expectOk("queued");
        assertThat(service.runs()).hasSize(3).allSatisfy(run -> {
            assertThat(invoke(run.thread(), "isVirtual", null)).isEqualTo(true);
            assertThat(run.context().getDeadline()).isNotNull();
        });
    }

    @Test
    void theTimeoutInterruptsABlockedVirtualThreadAndItsPermitReturns() {
        service.script(Handler.blocking(), Handler.echo());
        Caller caller = rig.startVirtual(
                Side.SERVER, () -> Chains.withOnePermit(o -> o.executor(VIRTUAL).timeout(t -> t.interrupt(true))));
        SentCall blocked = caller.call();
        Run run = service.run(0);

        rig.time().advance(ofSeconds(30));
        blocked.expect(DEADLINE_EXCEEDED);
        assertThat(run.awaitReturn().wasInterrupted()).isTrue();
        caller.call().expectOk("hi");
    }

    /** Far more than there are carrier threads: a handler that pinned its carrier would stall the rest. */
    @Test
    void aThousandHandlersBlockAtOnce() {
        int handlers = 1000;
        service.script(Handler.blocking());
        Caller caller = rig.start(
                Side.SERVER,
                createDefaultInterceptors(o ->
                        o.timeout(t -> t.interrupt(true).duration(ofMinutes(2))).bulkhead(b -> b.capacity(handlers))));
        List<SentCall> replies = Stream.generate(caller::call).limit(handlers).toList();

        service.run(handlers - 1);
        service.runs().forEach(Run::unblock);
        replies.forEach(reply -> reply.expectOk("hi"));
    }

    /** The build targets Java 17, which lacks these methods of {@link Thread}. */
    private static Object invoke(Thread thread, String method, Runnable argument) {
        try {
            return argument == null
                    ? Thread.class.getMethod(method).invoke(thread)
                    : Thread.class.getMethod(method, Runnable.class).invoke(thread, argument);
        } catch (ReflectiveOperationException e) {
            throw new LinkageError(method, e);
        }
    }
}
