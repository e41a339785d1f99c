"""A property that leaves its name free for a user's subclass."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    assignable = property
else:

    class assignable(property):  # noqa: N801
        """For a name that is newer than its class, as a subclass may already assign to it."""

        def __get__(self, instance: object, owner: type | None = None) -> Any:
            if instance is not None and self.fget.__name__ in vars(instance):
                return vars(instance)[self.fget.__name__]
            return super().__get__(instance, owner)

        def __set__(self, instance: object, value: Any) -> None:
            vars(instance)[self.fget.__name__] = value

        def __delete__(self, instance: object) -> None:
            vars(instance).pop(self.fget.__name__, None)
