import dev.ballast.examples.user.v1.DeleteUserRequest;
import dev.ballast.examples.user.v1.GetUserRequest;
import dev.ballast.examples.user.v1.User;
import dev.ballast.examples.user.v1.UserServiceGrpc;
import io.grpc.StatusRuntimeException;
import io.grpc.stub.StreamObserver;
import java.util.function.Supplier;

/** A user's service, and the calls that show a chain at work in front of it. */
public final class Users extends UserServiceGrpc.UserServiceImplBase {
    @Override
    public void getUser(GetUserRequest request, StreamObserver<User> responses) {
        if (request.getId().equals("broken")) {
            throw new IllegalStateException("a secret");
        }
        responses.onNext(User.newBuilder().setName("Ada").build());
        responses.onCompleted();
    }

    /** {@code rules} tells whether the service was generated with its validation rules. */
    public static void call(UserServiceGrpc.UserServiceBlockingStub stub, boolean rules) {
        expect("Ada", () -> stub.getUser(get("ada")).getName());
        expect("INTERNAL: Internal error", () -> stub.getUser(get("broken")));
        expect(
                rules ? "INVALID_ARGUMENT: Invalid request: id: root cannot be deleted" : "UNIMPLEMENTED",
                () -> stub.deleteUser(
                        DeleteUserRequest.newBuilder().setId("root").build()));
    }

    public static void expect(String start, Supplier<Object> call) {
        String seen;
        try {
            seen = call.get().toString();
        } catch (StatusRuntimeException e) {
            seen = e.getMessage();
        }
        if (!seen.startsWith(start)) {
            throw new AssertionError("Expected " + start + ", but got " + seen);
        }
    }

    public static GetUserRequest get(String id) {
        return GetUserRequest.newBuilder().setId(id).build();
    }
}
