package dev.ballast.grpc.scenario;

import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static java.time.Duration.ofHours;

import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.GrpcJavaTransport;
import io.grpc.ForwardingServerBuilder;
import io.grpc.ManagedChannelBuilder;
import io.grpc.Server;
import io.grpc.ServerBuilder;
import io.grpc.testing.integration.AbstractInteropTest;
import java.util.function.Supplier;

class NettyInteropTest extends InteropSuite {
    private static final GrpcJavaTransport NETTY = GrpcJavaTransport.netty();

    NettyInteropTest() {
        super(NETTY);
    }

    @EveryCombination
    void theCasesThatNeedGrpcJavasBuildersPass(boolean guardingStreams) throws Exception {
        // sendsTimeoutHeader expects its 100 minutes on the wire, which the default timeout would rightly shorten.
        BothEnds cases = new BothEnds(() -> createDefaultInterceptors(
                o -> (guardingStreams ? guardingStreams(o) : o).timeout(t -> t.duration(ofHours(2)))));
        cases.setUp();
        try {
            cases.sendsTimeoutHeader();
            cases.getServerAddressAndLocalAddressFromClient();
            cases.emptyUnaryWithRetriableStream();
        } finally {
            cases.tearDown();
        }
    }

    private static final class BothEnds extends AbstractInteropTest {
        private final Supplier<RpcInterceptor> chain;
        private Server server;

        BothEnds(Supplier<RpcInterceptor> chain) {
            this.chain = chain;
        }

        @Override
        protected ServerBuilder<?> getServerBuilder() {
            return NETTY.servers().get().intercept(chain.get());
        }

        @Override
        protected void startServer(ServerBuilder<?> builder) {
            super.startServer(new KeepingServer(builder));
        }

        @Override
        protected ManagedChannelBuilder<?> createChannelBuilder() {
            return NETTY.channels().apply(server.getListenSockets().get(0)).intercept(chain.get());
        }

        @Override
        protected boolean metricsExpected() {
            return false;
        }

        /** The cases keep their server, and so its port, to themselves. */
        private final class KeepingServer extends ForwardingServerBuilder<KeepingServer> {
            private final ServerBuilder<?> delegate;

            KeepingServer(ServerBuilder<?> delegate) {
                this.delegate = delegate;
            }

            @Override
            protected ServerBuilder<?> delegate() {
                return delegate;
            }

            @Override
            public Server build() {
                server = super.build();
                return server;
            }
        }
    }
}
