package dev.ballast.core;

/** Who a full bulkhead serves first and sheds last. */
public enum Priority {
    /** Served first, and shed only when such calls alone are too many. */
    CRITICAL,
    /** What every call is unless a function says otherwise. */
    NORMAL,
    /** Served last, and shed first. */
    SHEDDABLE
}
