package dev.ballast.examples.docs;

import dev.ballast.examples.user.v1.DeleteUserRequest;
import dev.ballast.examples.user.v1.GetUserRequest;
import dev.ballast.examples.user.v1.User;
import dev.ballast.examples.user.v1.UserServiceGrpc;
import dev.ballast.grpc.RpcInterceptor;
import io.grpc.Context;
import io.grpc.Deadline;
import io.grpc.ManagedChannel;
import io.grpc.Server;
import io.grpc.Status;
import io.grpc.inprocess.InProcessChannelBuilder;
import io.grpc.inprocess.InProcessServerBuilder;
import io.grpc.stub.StreamObserver;
import java.io.IOException;
import java.util.List;
import java.util.NoSuchElementException;
import java.util.Optional;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.extension.AfterEachCallback;
import org.junit.jupiter.api.extension.ExtensionContext;

/** An in-process user service for one test. The ids "down" and "missing" fail. */
final class UserServer extends UserServiceGrpc.UserServiceImplBase implements AfterEachCallback {
    private final String name = InProcessServerBuilder.generateName();
    final InProcessServerBuilder serverBuilder = InProcessServerBuilder.forName(name);
    final InProcessChannelBuilder channelBuilder = InProcessChannelBuilder.forName(name);

    /** For each run of a handler, the seconds that its deadline left it, or -1 without one. */
    final List<Long> runs = new CopyOnWriteArrayList<>();

    private Server server;
    private ManagedChannel channel;

    static GetUserRequest get(String id) {
        return GetUserRequest.newBuilder().setId(id).build();
    }

    static DeleteUserRequest delete(String id) {
        return DeleteUserRequest.newBuilder().setId(id).build();
    }

    UserServiceGrpc.UserServiceBlockingStub start() throws IOException {
        server = serverBuilder.build().start();
        channel = channelBuilder.build();
        return UserServiceGrpc.newBlockingStub(channel);
    }

    UserServiceGrpc.UserServiceBlockingStub startBehind(RpcInterceptor chain) throws IOException {
        serverBuilder.addService(chain.wrap(this));
        return start();
    }

    @Override
    public void getUser(GetUserRequest request, StreamObserver<User> responses) {
        answer(request.getId(), responses);
    }

    @Override
    public void deleteUser(DeleteUserRequest request, StreamObserver<User> responses) {
        answer(request.getId(), responses);
    }

    @Override
    public void watchUser(GetUserRequest request, StreamObserver<User> responses) {
        answer(request.getId(), responses);
    }

    private void answer(String id, StreamObserver<User> responses) {
        Optional<Deadline> deadline = Optional.ofNullable(Context.current().getDeadline());
        runs.add(deadline.map(it -> it.timeRemaining(TimeUnit.SECONDS)).orElse(-1L));
        switch (id) {
            case "down" -> responses.onError(Status.UNAVAILABLE.asException());
            case "missing" -> throw new NoSuchElementException("table users has no such row");
            default -> {
                responses.onNext(
                        User.newBuilder().setId(id).setPasswordHash("5ecre7").build());
                responses.onCompleted();
            }
        }
    }

    @Override
    public void afterEach(ExtensionContext context) {
        if (channel != null) {
            channel.shutdownNow();
            server.shutdownNow();
        }
    }
}
